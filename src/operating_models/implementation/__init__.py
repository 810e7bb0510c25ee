"""Implementation models: what the fleet does with the advice."""
