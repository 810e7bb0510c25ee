"""Estimates from a stratified random survey (Smith 1988)."""
