"""How long the theory of an agent class takes, beside its runs and the rule's own theory."""

from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.measuring import header, row, timed
from examples.one_voice import OneVoice
from opinion_model import Follower, Leader, Results, Scenario, predict, simulate
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.theories import theory_of


class MeanField(Leader, Follower):
    def listen(self) -> None:
        super().listen()
        self.next_opinion += 0.1 * (self.model.mean_opinion - self.next_opinion)


class Momentum(Leader, Follower):
    def start(self) -> None:
        self.speed = 0.0

    def listen(self) -> None:
        super().listen()
        self.speed = 0.3 * self.speed + 0.7 * (self.next_opinion - self.opinion)
        self.next_opinion = self.opinion + self.speed


class Picky(Leader, Follower):
    """A coin of its own for each voice: 2^k paths."""

    def listen(self) -> None:
        self.average([link for link in self.heard() if self.random.random() < 0.5])


CLASSES = {
    "one voice": OneVoice,
    "mean field": MeanField,
    "two-faced": "two-faced",
    "momentum": Momentum,
}


def _networks() -> dict[str, Scenario]:
    with_hub = nx.barabasi_albert_graph(1000, 3, seed=1)
    strangers = [k for k in range(1, 1000) if k not in with_hub[0]]
    with_hub.add_edges_from((0, k) for k in strangers[: 200 - with_hub.degree[0]])
    graphs = {
        "100, small world": nx.watts_strogatz_graph(100, 6, 0.1, seed=1),
        "100, complete": nx.complete_graph(100),
        "1,000, small world": nx.watts_strogatz_graph(1000, 6, 0.1, seed=1),
        "1,000, with a hub of 200": with_hub,
    }
    ties = {name: np.array(graph.edges) for name, graph in graphs.items()}
    return {
        name: Scenario(np.linspace(0, 1, x.max() + 1), np.vstack([x, x[:, ::-1]]), listen=0.3)
        for name, x in ties.items()
    }


def _predicting(scenario: Scenario, given: Any) -> str:
    if given == "two-faced":
        scenario = scenario.with_settings(stubbornness=0.3)
    seconds, found = min(timed(partial(predict, scenario, agent_class=given)) for _ in range(2))
    assert (found.agent_variances is None) == (given is Picky), found.notes["variance"]
    return f"{seconds:.2f}"


def _with_prediction(scenario: Scenario, runs: int, dynamics: Dynamics) -> Results:
    results = simulate(scenario, runs, 1, agent_class=dynamics, progress=False)
    assert results.verdict
    return results


def _predicting_again(results: Results) -> None:
    results._job.theory(None, int(results.steps.sum())).predict()


def main() -> None:
    networks = _networks()
    predict("chain", agent_class=OneVoice)
    header("agents", "the rule", *CLASSES, "too many paths")
    for name, scenario in networks.items():
        givens = [None, *CLASSES.values()]
        is_busy = np.bincount(scenario.listeners).max() > 20
        refused = _predicting(scenario, Picky) if is_busy else "–"
        row(name, *(_predicting(scenario, x) for x in givens), refused)
    print()
    header("runs of one voice, 1,000 with a hub", "the runs", "the theory", "which gives")
    scenario, dynamics = networks["1,000, with a hub of 200"], Dynamics.of(OneVoice)
    simulate(scenario, 2, 1, agent_class=dynamics, engine="batch")
    for runs in (10, 1000, 3000):
        whole, results = timed(partial(_with_prediction, scenario, runs, dynamics))
        theory, _ = timed(partial(_predicting_again, results))
        found = results.prediction
        known = [x for x in ("mean", "variance") if getattr(found, x) is not None]
        row(f"{runs:,}", f"{whole - theory:.2f}", f"{theory:.2f}", ", ".join(known) or "nothing")
    seconds = min(
        timed(partial(theory_of, Scenario.preset("chain"), dynamics))[0] for _ in range(5)
    )
    print(f"\nTracing one voice on chain: {1000 * seconds:.0f} ms.")
