"""Operating models by age, and the populations that they share."""
