"""Kriging as a scikit-learn regressor."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgWarning

from ..._checks import check_choice, check_count, check_flag, check_number
from ..._typing import Array, Indices, Seed
from .._base import Surrogate
from .._validation import as_column_values, check_size, rows_of
from ._kernels import KERNELS
from ._likelihood import TRENDS, Parameters
from ._model import KrigingModel
from ._search import OPTIMIZERS, fit_kriging

MAX_POINTS = 10_000


class KrigingRegressor(Surrogate):
    """Kriging: a polynomial trend plus a Gaussian process, with the error of each prediction.

    The length scales, one for each input, maximise the restricted likelihood under a weak prior.
    The standard deviation allows for the estimated trend and variance, and is widened if the
    leave-one-out residuals call for it. A fit takes O(n^3) time and at most 10,000 points.

    Parameters
    ----------
    kernel : {"gaussian", "power_exponential", "matern32", "matern52"}, default="gaussian"
        The correlation, with ``r_j = |x_j - x'_j| / length_scale_j``: ``exp(-sum r_j^2 / 2)``,
        ``exp(-sum r_j^p_j / 2)``, or Matern's function of ``|r|``. Choose Matern for outputs with
        kinks.
    trend : {"constant", "linear", "quadratic"}, default="constant"
        The polynomial mean. Terms that the points cannot determine are left out.
    noise : "auto", "fit" or float, default="auto"
        The standard deviation of the noise in y, at unit weight. 0 interpolates and ``"fit"``
        estimates it. ``"auto"`` interpolates unless the data clearly speak against that.
    length_scale : float or array-like of shape (n_features,), optional
        Length scales to hold fixed, in the units of X.
    power : float or array-like of shape (n_features,), optional
        Powers p_j from 1 to 2 to hold fixed, for the power-exponential kernel.
    optimizer : {"lbfgs", "evolution"}, default="lbfgs"
        L-BFGS-B with analytic gradients from the best of some cheap starts; ``"evolution"`` adds
        a start found by differential evolution.
    n_restarts : int, default=0
        Further descents, from random starts.
    warm_start : bool, default=False
        Whether to start from the hyperparameters of the previous fit.
    random_state : int, RandomState or Generator, optional
        Seeds the restarts and the evolution. Without them the fit is deterministic.

    Attributes
    ----------
    length_scale_ : ndarray of shape (n_features,)
        In the units of X; infinite for a constant column. With a 2-D ``y``, this and the next four
        have a first axis for the outputs.
    power_ : ndarray of shape (n_features,)
        The powers p_j, which are 2 except in the power-exponential kernel.
    process_std_, noise_ : float
        The standard deviations of the process and of the noise, in the units of y.
    log_likelihood_ : float
        The restricted log-likelihood of the standardised data.
    loo_residuals_, loo_std_ : ndarray shaped like y
        Each y less its prediction from the other points, and the standard deviation of that, in
        closed form. Averaged copies of a point are left out together. NaN at zero weight.
    n_features_in_, feature_names_in_, n_outputs_
        The columns seen in ``fit``.

    Examples
    --------
    >>> import numpy as np
    >>> from surrel.surrogates import KrigingRegressor
    >>> X = np.linspace(0, 1, 8)[:, None]
    >>> kriging = KrigingRegressor().fit(X, np.sin(2 * np.pi * X[:, 0]))
    >>> mean, std = kriging.predict([[0.25]], return_std=True)
    >>> print(mean.round(2), std < 0.01)
    [1.] [ True]
    """

    def __init__(
        self,
        *,
        kernel: str = "gaussian",
        trend: str = "constant",
        noise: float | str = "auto",
        length_scale: ArrayLike | None = None,
        power: ArrayLike | None = None,
        optimizer: str = "lbfgs",
        n_restarts: int = 0,
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.kernel = kernel
        self.trend = trend
        self.noise = noise
        self.length_scale = length_scale
        self.power = power
        self.optimizer = optimizer
        self.n_restarts = n_restarts
        self.warm_start = warm_start
        self.random_state = random_state

    def predict(self, X: ArrayLike, return_std: bool = False, return_cov: bool = False) -> Any:
        """Predict the outputs, and on request their uncertainty without the noise.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs, in the units of the fit.
        return_std : bool, default=False
            Whether to return the standard deviations too.
        return_cov : bool, default=False
            Whether to return the covariance too, for at most 10,000 rows.

        Returns
        -------
        mean : ndarray of shape (n_samples,) or (n_samples, n_outputs)
            Shaped like the ``y`` of the fit.
        std : ndarray shaped like mean
            Only with ``return_std``.
        cov : ndarray of shape (n_samples, n_samples) or (n_samples, n_samples, n_outputs)
            Only with ``return_cov``.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both.")
        if return_cov:
            covariance = self._covariance(self._query(X))
            return super().predict(X), covariance
        if not return_std:
            return super().predict(X)
        query = self._query(X)
        mean, std = (np.empty((query.shape[0], self.n_outputs_)) for _ in range(2))

        def fill(rows: slice, Z: Array) -> None:
            for j, model in enumerate(self._models):
                values, errors = model.predict_with_std(Z)
                mean[rows, j] = values * self._y_scale[j] + self._y_centre[j]
                std[rows, j] = errors * self._y_scale[j]

        self._in_blocks(query, fill)
        return self._like_y(mean), self._like_y(std)

    def _covariance(self, X: Any) -> Array:
        if X.shape[0] > MAX_POINTS:
            raise ValueError(
                f"return_cov takes at most {MAX_POINTS:,} rows; got {X.shape[0]:,}. "
                "Use return_std, or fewer rows."
            )
        Z = self._scaled(rows_of(X, slice(0, X.shape[0])))
        pairs = zip(self._models, self._y_scale, strict=True)
        each = [model.covariance(Z) * scale**2 for model, scale in pairs]
        return each[0] if self._is_flat else np.stack(each, axis=-1)

    def _check_options(self) -> None:
        check_choice("kernel", self.kernel, KERNELS)
        check_choice("trend", self.trend, TRENDS)
        check_choice("optimizer", self.optimizer, OPTIMIZERS)
        check_count("n_restarts", self.n_restarts, least=0)
        check_flag("warm_start", self.warm_start)
        if self.power is not None and not KERNELS[self.kernel].has_power:
            raise ValueError(
                f"power={self.power!r} needs kernel='power_exponential'; got {self.kernel!r}."
            )
        if isinstance(self.noise, str):
            check_choice("noise, unless it is a number,", self.noise, ("auto", "fit"))
        else:
            check_number("noise", self.noise, least=0)

    def _averages_repeats(self) -> bool:
        # Where there is noise, the scatter among copies is the best evidence of it.
        return self.noise in ("auto", 0)

    def _fit_output(self, Z: Array, y: Array, weight: Array, output: int) -> KrigingModel:
        check_size(self, len(Z), MAX_POINTS)
        options: dict[str, Any] = self._search_options(output) | {"weight": weight}
        if self.noise == "fit":
            return fit_kriging(Z, y, noise=None, **options)
        noise = 0.0 if isinstance(self.noise, str) else self.noise / self._y_scale[output]
        model = fit_kriging(Z, y, noise=noise, **options)
        noisy = _clearly_noisy(model, Z, y, options) if self.noise == "auto" else None
        if noisy and self.length_scale is None:
            return noisy
        if not noise and (miss := np.abs(model.predict(Z) - y).max()) > 0.01:
            warnings.warn(
                f"The correlation matrix is ill-conditioned: Kriging misses a training value by "
                f"{miss * self._y_scale[output]:.3g}. Use noise='fit', a Matern kernel or a "
                "shorter length_scale.",
                LinAlgWarning,
                stacklevel=3,
            )
        return noisy or model

    def _search_options(self, output: int) -> dict[str, Any]:
        """Return the arguments of `fit_kriging` that come from the constructor, in scaled units."""
        names = ("kernel", "trend", "optimizer", "n_restarts", "random_state")
        options = {name: getattr(self, name) for name in names}
        d, has_power = self.n_features_in_, KERNELS[self.kernel].has_power
        if self.length_scale is not None:
            scales = as_column_values("length_scale", self.length_scale, d, above=0)
            options["length_scale"] = scales[self._columns] / self._x_scale
        if self.power is not None:
            powers = as_column_values("power", self.power, d, least=1, most=2)
            options["power"] = powers[self._columns]
        shape = (self.n_outputs_, d)
        if self.warm_start and np.atleast_2d(getattr(self, "length_scale_", [])).shape == shape:
            scales = self.length_scale_.reshape(shape)[output, self._columns] / self._x_scale
            powers = self.power_.reshape(shape)[output, self._columns]
            if np.isfinite(scales).all():
                nugget = self._nuggets[output]
                options["start"] = Parameters(scales, powers if has_power else None, nugget)
        return options

    def _fit_constant(self, Z: Array, weight: Array) -> KrigingModel:
        flat = Parameters(np.full(Z.shape[1], np.inf))
        return KrigingModel(Z[:1], np.zeros(1), flat)

    def _describe(self, X: Array, Y: Array, weight: Array, merged_row: Indices) -> None:
        models, twos = self._models, np.full(len(self._columns), 2.0)
        scales = [m.parameters.length_scale * self._x_scale for m in models]
        powers = [twos if m.parameters.power is None else m.parameters.power for m in models]
        self.length_scale_ = self._for_columns(scales, np.inf)
        self.power_ = self._for_columns(powers, 2.0)
        residuals, stds = np.zeros((2, merged_row.max() + 1, self.n_outputs_))
        for j, model in enumerate(models):
            residuals[:, j], stds[:, j] = model.leave_one_out()
        pairs = list(zip(models, self._y_scale, strict=True))
        self.process_std_ = self._for_outputs([m.variance**0.5 * scale for m, scale in pairs])
        self.noise_ = self._for_outputs([m.noise * scale for m, scale in pairs])
        self.log_likelihood_ = self._for_outputs([m.log_likelihood for m in models])
        self.loo_residuals_ = self._for_rows(residuals, merged_row)
        self.loo_std_ = self._for_rows(stds, merged_row)
        self._nuggets: list[float] = [model.parameters.nugget for model in models]


def _clearly_noisy(
    exact: KrigingModel, Z: Array, y: Array, options: dict[str, Any]
) -> KrigingModel | None:
    """Return the model with fitted noise if it is far likelier and predicts far better."""
    error = _loo_error(exact)
    scales, power, *_ = exact.parameters
    weight = options["weight"]

    def probe(kernel: str, stretch: float, nugget: float) -> float:
        guess = Parameters(stretch * scales, power if nugget else None, nugget * weight.mean())
        trend = options["trend"]
        return _loo_error(KrigingModel(Z, y, guess, kernel=kernel, trend=trend, weight=weight))

    if error < 0.01:
        return None
    # Noise shortens the scales of an interpolant, so longer ones show whether a search can pay.
    # So do kinks, but a rough interpolant predicts those as well as smoothing does.
    if error < 0.35:
        smoothed = min(probe(exact.kernel, 2.0, 1e-3), probe(exact.kernel, 4.0, 1e-3))
        if smoothed > 0.9 * error or smoothed > probe("matern32", 4.0, 0.0):
            return None
    noisy = fit_kriging(Z, y, noise=None, **options)
    is_likelier = noisy.log_likelihood > exact.log_likelihood + 5
    return noisy if is_likelier and _loo_error(noisy) < 0.9 * error else None


def _loo_error(model: KrigingModel) -> float:
    return float(np.sqrt(np.mean(model.leave_one_out()[0] ** 2)))
