"""How sure a fit to real data is: its residuals, and refits to other plausible data."""
