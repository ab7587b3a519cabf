"""Was the expected shortfall large enough on the days when it mattered?"""

from corrrisk.numerics.arrays import Floats


def exceedance_residuals(realized: Floats, var: Floats, es: Floats) -> Floats:
    """ES less the loss, on the days of a breach (McNeil and Frey, 2000): (days,) to (breaches,).

    Their mean is zero under a correct model, and negative where ES is too small.
    """
    return (es + realized)[realized < -var]
