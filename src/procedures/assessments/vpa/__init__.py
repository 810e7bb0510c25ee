"""Virtual population analysis: cohorts rebuilt from catches at age that are taken as exact."""
