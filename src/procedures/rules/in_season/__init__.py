"""Rules that revise their advice within the year."""
