"""Indices and mean lengths, for rules that need no model."""
