"""The truth: population dynamics, and the errors of observing and fishing it."""
