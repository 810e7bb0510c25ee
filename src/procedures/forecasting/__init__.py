"""From the last data year to the advice year."""
