"""Assessments, in a folder for each family. A method is a module or package named for it."""
