"""What assessments share that run an age-structured stock through its catches, with no age data."""
