"""The command line, configuration, ready studies and example data."""
