"""Ready studies: a YAML file each, and perhaps a module of the same name.

The module's `findings(results)` adds figures to the report. A study that is not about harvest
rules also has `title(results)`, for a page of its findings alone, and `summary(results)` to print.
"""
