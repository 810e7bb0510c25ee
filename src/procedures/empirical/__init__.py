"""What the empirical rules, and the indicators that they read, have in common."""
