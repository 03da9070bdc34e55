"""A Dask cluster on the loopback interface."""

import os
import signal
import time

import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal

from surrel import FORM, LimitState, MonteCarlo, RandomVector, normal, read_journal

from .helpers import MARGIN, NAMES, X, posix_only

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

INPUTS = RandomVector({"R": normal(mean=4, std=1), "S": normal(mean=3, std=1)})
DESIGNS = pd.DataFrame({"t": [0.0, 0.5, 1.0, 1.5]})


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def remote(client):
    """Return a limit state that refuses to run anywhere but on the cluster."""
    client.wait_for_workers(2)

    def margin(R, S, t=0.0):
        distributed.get_worker()
        return R - S + t

    return margin


def local(R, S, t=0.0):
    return R - S + t


def sample(model, max_calls):
    return MonteCarlo(model, INPUTS, max_calls=max_calls, target_cov=None, random_state=0).fit()


def test_calls_go_to_the_cluster_and_the_journal_stays_here(remote, journal):
    g = LimitState(remote, journal=journal)
    with parallel_config(backend="dask"):
        analysis = sample(g, 60)
    assert analysis.summary() == sample(local, 60).summary()
    assert g.n_runs == len(read_journal(journal).y) == 60


def test_a_sweep_of_a_slow_model_keeps_its_journal_here(remote, journal):
    g = LimitState(remote, journal=journal)
    with parallel_config(backend="dask"):
        betas = FORM(g, INPUTS).fit_transform(DESIGNS)
    assert_array_equal(betas, FORM(local, INPUTS).fit_transform(DESIGNS))
    assert g.n_runs == len(read_journal(journal).y) > 0


def test_sweeps_and_large_samples_of_a_plain_function_go_to_the_cluster(remote):
    with parallel_config(backend="dask"):
        betas, analysis = FORM(remote, INPUTS).fit_transform(DESIGNS), sample(remote, 200_000)
    assert_array_equal(betas, FORM(local, INPUTS).fit_transform(DESIGNS))
    assert analysis.summary() == sample(local, 200_000).summary()


def test_n_jobs_limits_the_runs_that_are_out_at_once(remote, journal, tmp_path):
    def needs_the_only_licence(R, S):
        (licence := tmp_path / "licence").mkdir()
        time.sleep(0.05)
        licence.rmdir()
        return remote(R, S)

    g = LimitState(needs_the_only_licence, n_jobs=1, journal=journal)
    with parallel_config(backend="dask"):
        assert_array_equal(g.evaluate(X, NAMES), MARGIN)


@posix_only
def test_a_worker_that_is_killed_midway_changes_nothing(remote, journal, tmp_path):
    killed = tmp_path / "killed"

    def dies_once(R, S):
        time.sleep(0.02)
        if len(os.listdir(tmp_path)) > 20 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / f"{R} {os.getpid()}").touch()
        return remote(R, S)

    g = LimitState(dies_once, journal=journal)
    with parallel_config(backend="dask"):
        analysis = sample(g, 60)
    assert killed.exists()
    assert analysis.summary() == sample(local, 60).summary()
    assert len(read_journal(journal).y) == 60
    assert len(os.listdir(tmp_path)) <= 60 + 2 + 2  # the journal, the mark, results in transit
