"""What the columns of a sheet mean: a stock's quantities, surveys or lengths."""
