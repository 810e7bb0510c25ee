"""Operating models of one pool of biomass."""
