"""Robustness scenarios: departures from an operating model."""
