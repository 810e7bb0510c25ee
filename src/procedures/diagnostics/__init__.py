"""Checks on a fit to real data that suit any estimator."""
