"""Checked settings, and the names by which a study picks parts."""
