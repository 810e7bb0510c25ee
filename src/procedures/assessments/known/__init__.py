"""Stand-ins for an assessment: the truth, the truth with error, or nothing."""
