"""An assessment of a real stock, and the advice that follows from it."""
