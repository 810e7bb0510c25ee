"""Abundance indices from raw data: commercial catch rates, and the tows of a survey."""
