"""One module for each subcommand of `mse`."""
