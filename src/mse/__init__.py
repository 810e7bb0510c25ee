"""The core: data, population arithmetic, the loop, execution, statistics and reports."""
