"""From the tables that were read to a stock: checks, the choice of years and ages, and gaps."""
