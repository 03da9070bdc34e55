"""Accuracy, calls and interval coverage of the sampling methods, with default settings.

Usage: python sampling.py accuracy [seeds] | coverage [seeds]
"""

import sys
import warnings
from functools import partial

import numpy as np
from _timing import print_header, print_row

from surrel import AutoReliability, ImportanceSampling, MonteCarlo, SubsetSimulation, problems

METHODS = {
    "importance": ImportanceSampling,
    "adaptive": partial(ImportanceSampling, proposal="adaptive"),
    "subset": SubsetSimulation,
    "auto": AutoReliability,
}


def runs(method, problem, n_seeds):
    return [
        method(problem.limit_state, problem.inputs, random_state=i).fit() for i in range(n_seeds)
    ]


def accuracy(n_seeds=10):
    """Print the worst error of beta (of pf where beta is near 0), and the median calls."""
    print_header("problem", "d", "beta", *METHODS)
    n_unconverged = 0
    for name in problems.names():
        if name.startswith(("study", "four_branch_modes")):
            continue
        problem, cells = problems.load(name), []
        for method in METHODS.values():
            results = runs(method, problem, n_seeds)
            on_pf = abs(problem.beta) < 1
            ratios = [r.pf_ / problem.pf if on_pf else r.beta_ / problem.beta for r in results]
            calls = np.median([r.n_calls_ for r in results])
            cells.append(f"{100 * np.abs(np.subtract(ratios, 1)).max():.1f} %, {calls / 1e3:.0f}k")
            n_unconverged += sum(not r.converged_ for r in results)
        print_row(name, len(problem.inputs), f"{problem.beta:.2f}", *cells)
    print(f"\n{n_unconverged} runs did not converge.")


def coverage(n_seeds=200):
    """Print how often the 95 % interval holds the true pf."""
    methods = METHODS | {"design points": partial(ImportanceSampling, proposal="design_points")}
    methods["Monte Carlo"] = partial(MonteCarlo, max_calls=2_000_000)
    chosen = [problems.load(name) for name in ("r_minus_s", "four_branch_6", "oscillator_rare")]
    print_header("method", *(problem.name for problem in chosen))
    for label, method in methods.items():
        cells = []
        for problem in chosen:
            low, high = np.transpose([r.interval(0.95) for r in runs(method, problem, n_seeds)])
            cells.append(f"{100 * np.mean((low <= problem.pf) & (problem.pf <= high)):.1f} %")
        print_row(label, *cells)


warnings.simplefilter("ignore")
task, *counts = sys.argv[1:] or ["accuracy"]
{"accuracy": accuracy, "coverage": coverage}[task](*map(int, counts))
