"""Observation models: the data that the true stock gives."""
