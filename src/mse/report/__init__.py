"""Figures, the HTML reports and the terminal table."""
