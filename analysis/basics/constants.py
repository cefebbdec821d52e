"""Physical constants and unit factors, kept here because importing SciPy's costs start-up time."""

from math import log

C0 = 299_792_458.0
MU0 = 1.25663706127e-6
EPS0 = 1 / (MU0 * C0**2)
DB_PER_NEPER = 20 / log(10)
METRES_PER_INCH = 0.0254
Z95 = 1.96  # a 95 % half-width, in standard deviations
MAX_FREQUENCY_HZ = 2e12  # beyond any analyzer's extender
