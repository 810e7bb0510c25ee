"""Turning a plain function, or an outside program, into a part."""
