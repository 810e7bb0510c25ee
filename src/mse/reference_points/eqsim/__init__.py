"""Stochastic equilibrium, as EqSim finds it (ICES 2013, Annex 8, and the ICES package msy)."""
