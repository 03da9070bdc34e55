"""The choice of a mode's kernel, trends, warp and axes, kept up as the runs come in."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from ..._typing import Array
from ._points import Points
from ._process import Form, Hyper, Process, Runs

_GROWTH = 1.15  # Other forms are tried again whenever the runs have grown by this factor.
_RIVALRY = 6.0  # A form whose cost is this near the best is kept up to date too.
_RUNS_TO_SHEAR = 10  # for each variable; with fewer, shears explain away signs of a second region
_MOST_SHEARED = 6  # variables
_WARP_STARTS = [(1.0, 0.0), (-0.5, 2.5), (-0.5, -2.5)]


class SelfTuningKriging:
    """The likeliest process for one mode, by a local search over forms from the last best."""

    def __init__(self, d: int) -> None:
        self._rivals = [Hyper.default(Form(), d)]
        self._n_searched = 0

    def fit(self, runs: Runs, g: Array) -> Process:
        """Return the best process for all runs so far."""
        starts, effort = self._rivals, 10 if len(g) < 80 else 2
        if len(g) >= _GROWTH * self._n_searched:
            self._n_searched, effort, best = len(g), 25, self._rivals[0]
            starts = starts + [
                min(_starts(form, best), key=lambda hyper: Process(runs, g, hyper).cost())
                for form in _neighbours(best.form, runs.points)
            ]
        fits = sorted((_descend(runs, g, start, effort) for start in starts), key=Process.cost)
        best_of_form: dict[Form, Hyper] = {}
        for fit in fits:
            if fit.cost() < fits[0].cost() + _RIVALRY:
                best_of_form.setdefault(fit.hyper.form, fit.hyper)
        self._rivals = list(best_of_form.values())[:3]
        return fits[0]


def _neighbours(form: Form, points: Points) -> list[Form]:
    """Return ``form`` and those that differ from it in one choice."""
    n, d = points.U.shape
    kernel = "matern32" if form.kernel == "gaussian" else "gaussian"
    forms = [form, form._replace(kernel=kernel), form._replace(warped=not form.warped)]
    if 1 < d <= _MOST_SHEARED and n >= _RUNS_TO_SHEAR * (d + 1):
        forms.append(form._replace(sheared=not form.sheared))
    if np.abs(points.U - points.P).max() > 0.1:
        forms.append(form._replace(physical=not form.physical))
    return forms


def _starts(form: Form, best: Hyper) -> list[Hyper]:
    """Return the prior's centre, a rougher one, what carries over from ``best``, and its warps."""
    default = Hyper.default(form, best.d)
    rough, carried = default.vector.copy(), default.vector.copy()
    default.parts(rough)[0][:] -= 1.5
    shared = min(len(carried), len(best.vector))
    carried[:shared] = best.vector[:shared]
    vectors = [default.vector, rough] if form == best.form else [default.vector, rough, carried]
    for warp in _WARP_STARTS if form.warped else []:
        vectors.append(carried.copy())
        default.parts(vectors[-1])[2][:] = warp
    return [replace(default, vector=vector) for vector in vectors]


def _descend(runs: Runs, g: Array, start: Hyper, effort: int) -> Process:
    """Return the best process among about ``effort`` steps of L-BFGS-B."""
    best: list[tuple[float, Process]] = []

    def cost_with_gradient(vector: Array) -> tuple[float, Array]:
        process = Process(runs, g, replace(start, vector=vector.copy()))
        cost = process.cost()
        if not best or cost < best[0][0]:
            best[:] = [(cost, process)]
        return cost, process.cost_gradient(runs)

    optimize.minimize(
        cost_with_gradient,
        start.vector,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*np.transpose(start.bounds())),
        options={"maxfun": effort, "ftol": 1e-4, "gtol": 0.05},
    )
    return best[0][1]
