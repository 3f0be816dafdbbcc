"""Jobs that cannot end well are refused before they start."""

import numpy as np
import pytest

from opinion_model import InputError, simulate
from opinion_model.batch import workers
from opinion_model.core.tally import SpreadTally


@pytest.mark.parametrize(
    "command",
    [
        "run --runs 1e12",
        "sweep --vary listen=0.1,0.2 --runs 1e12",
        "run --generator barabasi-albert --size 5000 --trajectories 1",
    ],
)
def test_too_large_a_job_is_refused_with_its_size(cli, tmp_path, command):
    outcome = cli(command, "--out", tmp_path / "out")
    assert outcome.status == 2 and " GB" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_cluster_without_workers_is_reported(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "PATIENCE", 1)
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    with cluster, pytest.raises(InputError, match="no usable worker"):
        simulate("chain", 10, 1, scheduler=cluster.scheduler_address)


def test_the_sds_interval_covers_the_truth_for_values_that_are_not_normal():
    samples = np.random.default_rng(0).laplace(1e6, 0.5**0.5, (1000, 400))
    intervals = np.array([SpreadTally(sample).sd_interval for sample in samples])
    covered = ((intervals[:, 0] < 1) & (intervals[:, 1] > 1)).mean()
    assert abs(covered - 0.95) < 3 * (0.95 * 0.05 / 1000) ** 0.5
