"""What is known of a stock. The replicate is the first axis of every array."""
