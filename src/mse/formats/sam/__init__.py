"""What an assessment by SAM (Nielsen and Berg 2014) has beyond the Lowestoft tables."""
