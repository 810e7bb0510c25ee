"""The error that the derivation of Fmsy allows between the F that is advised and that taken."""

import math

FCV, FPHI = 0.212, 0.423
"""The usual yearly shock to the log error, and its correlation from one year to the next."""
USUAL_ERROR_SD = FCV / math.sqrt(1 - FPHI**2)
"""The standard deviation of that log error."""
