"""The settings of `mse assess`."""
