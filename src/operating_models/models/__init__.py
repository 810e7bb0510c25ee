"""Operating models, one a module, named as in a study file."""
