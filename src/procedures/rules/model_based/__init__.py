"""Rules that act on a model's estimates and its forecast."""
