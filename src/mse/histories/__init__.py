"""A stock's past as it is estimated, and other pasts that are as plausible."""
