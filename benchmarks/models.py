"""Library models against their best-known rivals, in millions of agent updates a second."""

from functools import partial

import networkx as nx
import numpy as np

from benchmarks.engine import preferential
from benchmarks.measuring import best_rates, header, one_core, row
from opinion_model import Scenario, simulate


def ours(scenario: Scenario, runs: int, steps: int, engine: str = "batch") -> float:
    """Without the model's measures, since the rivals take none."""
    options = {"engine": engine, "workers": 1, "steps": steps, "progress": False}
    simulate(scenario, runs, 1, measures=[], **options)
    return runs * steps * scenario.agents


def _graph(scenario: Scenario) -> nx.Graph:
    graph = nx.empty_graph(scenario.agents)
    graph.add_edges_from(zip(scenario.speakers.tolist(), scenario.listeners.tolist(), strict=True))
    return graph


def ndlib_q_voter(scenario: Scenario):
    """An iteration updates one agent."""
    from ndlib.models import ModelConfig
    from ndlib.models.opinions import QVoterModel

    model, settings = QVoterModel(_graph(scenario), seed=0), ModelConfig.Configuration()
    settings.add_model_parameter("q", 2)
    settings.add_model_parameter("fraction_infected", 0.5)
    model.set_initial_status(settings)

    def run() -> float:
        return len([model.iteration(node_status=False) for _ in range(5000)])

    return run


def sponet_threshold(scenario: Scenario, threshold: float):
    """In continuous time: at rate 1, each agent looks at its neighbours once in a unit of time."""
    from sponet import CNTM, CNTMParameters

    model = CNTM(CNTMParameters(_graph(scenario), 1, 0, threshold, threshold))

    def run() -> float:
        model.simulate(4000, scenario.opinions.astype(int), 2, np.random.default_rng(0))
        return 4000 * scenario.agents

    return run


@one_core()
def main() -> None:
    draws = np.random.default_rng(0).random(1000)
    base = preferential(1000, 5).with_settings(listen=1)
    voters = base.with_settings(model="q-voter", opinions=(draws < 0.5) * 1.0)
    # Few act and few join, so nearly everybody has to count in every step.
    crowd = base.with_settings(
        model="threshold", opinions=(draws < 0.05) * 1.0, dials={"threshold": 0.5}
    )
    header("model", "ours", "rival", "its rate", "ours ÷ rival")
    friends = Scenario.preset("coevolution", size=1000, density=0.004)
    for scenario, runs, name, rival in (
        (voters, 400, "NDlib", ndlib_q_voter(voters)),
        (crowd, 2000, "SPoNet", sponet_threshold(crowd, 0.5)),
        (friends, 80, "Mesa", partial(ours, friends, 1, 100, "mesa")),
    ):
        mine, theirs = best_rates(partial(ours, scenario, runs, 100), rival)
        row(
            f"`{scenario.model}`",
            f"{mine / 1e6:.1f}",
            name,
            f"{theirs / 1e6:.3g}",
            f"{mine / theirs:.1f}×",
        )
