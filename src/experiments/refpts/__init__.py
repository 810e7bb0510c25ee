"""The work of `mse refpts`: settings, the three methods, and their tables and figures."""
