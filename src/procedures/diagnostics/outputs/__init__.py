"""What `mse assess` makes of any fit by age: tables, catch curves and files."""
