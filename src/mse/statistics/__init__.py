"""Performance statistics, each with its Monte Carlo error."""
