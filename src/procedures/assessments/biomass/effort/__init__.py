"""What the production models of catch and effort share."""
