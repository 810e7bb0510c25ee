"""Harvest rules, in a folder for each family. A rule is a module named for it."""
