"""Harvest rules, one a module, named as in a study file."""
