"""The terms of the state-space model, as the R package `stockassessment` has them.

A row is a year unless a term says otherwise. `tables.py` fills the tables that they read.
"""
