"""From a stock's files to plausible pasts."""
