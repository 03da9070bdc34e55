"""The distribution of a manufactured dimension, from its process capability study."""

from .._checks import check_choice, check_number
from ._marginals import Marginal, normal


def from_capability(
    *, lower: float, upper: float, pp: float, ppk: float | None = None, nearer: str | None = None
) -> Marginal:
    """Return the normal distribution that has the performance indices of a capability study.

    ``std = (upper - lower) / (6 pp)``, and the mean lies ``3 ppk std`` from the nearer limit.

    Parameters
    ----------
    lower, upper : float
        The tolerance limits.
    pp : float
    ppk : float, optional
        At most ``pp``. Without it the process is centred.
    nearer : {"lower", "upper"}, optional
        The limit that the mean lies nearer to; needed if ``ppk`` is less than ``pp``.

    Examples
    --------
    >>> thickness = from_capability(lower=2.4, upper=2.7, pp=2, ppk=1.6, nearer="lower")
    >>> round(float(thickness.mean()), 3), round(float(thickness.std()), 3)
    (2.52, 0.025)
    """
    lower, pp = check_number("lower", lower), check_number("pp", pp, above=0)
    std = (check_number("upper", upper, above=lower) - lower) / (6 * pp)
    ppk = pp if ppk is None else check_number("ppk", ppk, most=pp)
    if ppk < pp or nearer is not None:
        check_choice("nearer, the limit next to the mean,", nearer, ["lower", "upper"])
    mean = upper - 3 * ppk * std if nearer == "upper" else lower + 3 * ppk * std
    return normal(mean=mean, std=std)
