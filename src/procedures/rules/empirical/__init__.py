"""Rules that act on an index or on lengths."""
