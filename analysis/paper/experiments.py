"""The three experiments, and the readings of the paper that do not give its own numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from opinion_model import Results, Scenario, predict


class Published(NamedTuple):
    eigenvalues: tuple[float, float, float]
    mean: float | None
    sd: float  # measured on PUBLISHED_RUNS runs


PUBLISHED = {
    "chain": Published((0.9823, 0.9449, 0.75), 0.4595, 0.0298),
    "chain-attentive": Published((0.9789, 0.9372, 0.75), None, 0.0286),
    "ring": Published((0.9577, 0.9212, 0.75), None, 0.0274),
}
PUBLISHED_RUNS = 100
PUBLISHED_MEASURED_MEAN = 0.5077


def experiment_row(results: Results) -> dict[str, Any]:
    published, exact = PUBLISHED[results.scenario.name], results.prediction
    assert results.sd and results.interval and exact.eigenvalues
    # x* is not normal, so the error of its sd comes from its own fourth moment.
    squares = (results.values - results.values.mean()) ** 2
    sd_margin = 1.96 * squares.std(ddof=1) / math.sqrt(results.runs) / (2 * results.sd)
    return {
        "experiment": results.scenario.name,
        "runs": results.runs,
        "paper_eigenvalues": " ".join(f"{x:.4f}" for x in published.eigenvalues),
        "exact_eigenvalues": " ".join(f"{x:.4f}" for x in exact.eigenvalues),
        "paper_mean": published.mean,
        "exact_mean": exact.mean,
        "simulated_mean": results.mean,
        "mean_margin": (results.interval[1] - results.interval[0]) / 2,
        "paper_sd": published.sd,
        "exact_sd": exact.sd,
        "simulated_sd": results.sd,
        "sd_margin": float(sd_margin),
        "lowest_sd_of_100": _lowest_batch_sd(results),
    }


def _lowest_batch_sd(results: Results) -> float | None:
    """The smallest sd that an experiment of the paper's size gave among these runs."""
    batches = results.runs // PUBLISHED_RUNS
    values = results.values[: batches * PUBLISHED_RUNS].reshape(batches, PUBLISHED_RUNS)
    return float(values.std(axis=1, ddof=1).min()) if batches else None


def _degrees(scenario: Scenario) -> Any:
    return np.bincount(scenario.listeners)


def mean_if_leaders_listen_by_degree() -> float | None:
    chain = Scenario.preset("chain")
    listen = np.where(chain.leaders, 1 / _degrees(chain), chain.listen)
    return predict(chain.with_settings(listen=listen)).mean


def theorem_1_mean(last_sign: int) -> float:
    """E x* on the chain, with the divisor p(d + 1) − 1 ± q^(d+1). The paper prints a minus."""
    chain = Scenario.preset("chain")
    d, p = _degrees(chain), chain.listen
    weights = p * (d + 1) * d / (p * (d + 1) - 1 + last_sign * (1 - p) ** (d + 1))
    return float(weights @ chain.opinions / weights.sum())


def mean_after_fair_start(with_factor: bool) -> float | None:
    """The paper prints y = x / v, without the factor 1/n."""
    chain = Scenario.preset("chain")
    influence = np.asarray(predict(chain).array("influence"))
    start = chain.opinions / influence / (chain.agents if with_factor else 1)
    return predict(chain.with_settings(opinions=start)).mean
