import pickle

import numpy as np
import pytest

from surrel import FOSM, SubsetSimulation, problems
from surrel.evaluation._evaluator import Evaluator


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in problems.names() if name.startswith("study")])
def test_a_study_has_its_reference_pf(name):
    problem = problems.load(name)
    analysis = SubsetSimulation(problem.limit_state, problem.inputs, random_state=0).fit()
    assert analysis.beta_ == pytest.approx(problem.beta, rel=0.015)


@pytest.mark.parametrize("name", problems.names())
def test_a_problem_says_what_it_is_and_where_from(name):
    problem = problems.load(name)
    assert problem.name == name
    assert problem.description.endswith(".")
    assert "pf" in problem.source
    assert 0 < problem.pf < 1


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="must be one of 'r_minus_s', "):
        problems.load("RP0")


@pytest.mark.parametrize("name", problems.names())
def test_an_analysis_of_every_problem_pickles(name):
    problem = problems.load(name)
    copy = pickle.loads(pickle.dumps(FOSM(problem.limit_state, problem.inputs)))
    X = problem.inputs.sample(3, random_state=0)
    values = (
        Evaluator(g, problem.inputs.names)(X) for g in (copy.limit_state, problem.limit_state)
    )
    np.testing.assert_array_equal(*values)
