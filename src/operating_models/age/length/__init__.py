"""The dynamics of a stock whose fish are followed by length within each age."""
