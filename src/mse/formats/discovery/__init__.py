"""Working out, from names and content, which files of a folder make up a stock."""
