"""Reference points: per recruit, in equilibrium, and under stochastic recruitment."""
