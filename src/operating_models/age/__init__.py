"""The dynamics of a stock with age structure, wherever its past comes from."""
