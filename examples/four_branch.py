"""Active learning finds all four failure regions of the four-branch function (Waarts, 2000).

The script writes four_branch.png, the picture in the README, and needs the extra "plot".
"""

import matplotlib.pyplot as plt

from surrel import ActiveLearning, problems
from surrel.plot import ConvergenceDisplay, LimitStateDisplay

problem = problems.load("four_branch_6")
analysis = ActiveLearning(problem.limit_state, problem.inputs, random_state=0).fit()
print(f"beta = {analysis.beta_:.3f} from {analysis.n_calls_} calls; exact {problem.beta:.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.9), layout="constrained")
LimitStateDisplay.from_estimator(analysis, exact=True, ax=left)
ConvergenceDisplay.from_estimator(analysis, reference=problem.beta, ax=right)
left.set_title(f"Four failure regions, found in {analysis.n_calls_} calls")
right.set_title(rf"$\beta$ = {analysis.beta_:.3f}; exact {problem.beta:.3f}")
figure.savefig("four_branch.png", dpi=100)
