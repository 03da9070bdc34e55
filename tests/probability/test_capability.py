import pytest

from surrel import from_capability


@pytest.mark.parametrize("nearer", ["lower", "upper"])
def test_the_marginal_has_the_indices_it_was_made_from(nearer):
    marginal = from_capability(lower=2.4, upper=2.7, pp=1.8, ppk=1.33, nearer=nearer)
    gaps = {"lower": marginal.mean() - 2.4, "upper": 2.7 - marginal.mean()}
    assert 0.3 / (6 * marginal.std()) == pytest.approx(1.8)
    assert min(gaps, key=gaps.get) == nearer
    assert gaps[nearer] / (3 * marginal.std()) == pytest.approx(1.33)


def test_a_process_is_centred_by_default():
    assert from_capability(lower=1, upper=2, pp=1).mean() == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("options", "name"),
    [({"ppk": 1}, "nearer"), ({"ppk": 3}, "ppk"), ({"upper": 0}, "upper"), ({"pp": 0}, "pp")],
)
def test_impossible_studies_are_refused(options, name):
    with pytest.raises(ValueError, match=name):
        from_capability(**{"lower": 1, "upper": 2, "pp": 2} | options)
