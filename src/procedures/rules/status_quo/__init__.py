"""Short cuts to the catch that keeps F as it was."""
