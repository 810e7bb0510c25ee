"""Searching for the settings of a procedure that meet a goal."""
