"""The closed loop: a cell made ready, and its simulation."""
