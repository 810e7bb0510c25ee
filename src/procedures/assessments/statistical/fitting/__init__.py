"""What the assessments that maximise a likelihood share."""
