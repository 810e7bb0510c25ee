"""Ready studies: a YAML file each, and perhaps a module of the same name.

The module's `findings(results)` adds figures to the report. It may also have:

- `conclusion(tables)`, the paragraphs that open the page, from the findings' tables by name;
- `title(results)`, for a page of its findings alone, with no verdict on the procedures;
- `summary(results)`, to print in place of the usual table;
- `expected_warnings(results)`, the checks that are left to `warnings.csv`.
"""
