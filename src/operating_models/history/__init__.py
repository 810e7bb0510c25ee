"""Made-up pasts and drawn parameters, for stocks that have no data."""
