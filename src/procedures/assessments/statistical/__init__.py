"""Likelihoods of catches and surveys at age, all with error."""
