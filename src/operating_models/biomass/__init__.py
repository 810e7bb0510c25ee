"""True stocks that have a biomass and no ages."""
