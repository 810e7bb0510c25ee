"""Rules that take no notice of the stock."""
