"""What one would write without this project. Each returns the link trials that it made."""

import mesa
import networkx as nx
import numpy as np
from scipy import sparse

from opinion_model import Scenario


def vectorised(
    scenario: Scenario, runs: int, width: int, most_steps: int = 10**6
) -> tuple[float, list[float]]:
    """NumPy and SciPy, on ``width`` runs at once. Also returns the runs' values.

    A finished run's column goes to the next run, and only the dials in use are paid for.
    """
    rng, (size, links) = np.random.default_rng(0), (scenario.agents, scenario.links)
    by_listener = sparse.csr_array(
        (scenario.weight, (scenario.listeners, np.arange(links))), (size, links)
    )
    counting = by_listener.astype(np.float32) if (scenario.weight == 1).all() else by_listener
    start, own, held = (
        x[:, None] for x in (scenario.opinions, scenario.self_weight, scenario.stubbornness)
    )
    chance, reach = (
        scenario.probability.astype(np.float32)[:, None],
        scenario.confidence[scenario.listeners, None],
    )
    bounded, weighs_self, stubborn = np.isfinite(reach).any(), (own != 1).any(), held.any()
    x, steps = np.repeat(start, min(width, runs), axis=1), np.zeros(min(width, runs), int)
    waiting, trials, limit, values = runs - len(steps), 0, scenario.tolerance * scenario.spread, []
    while len(steps):
        live = rng.random((links, len(steps)), np.float32) < chance
        said = x.take(scenario.speakers, axis=0)
        if bounded:
            live &= abs(said - x.take(scenario.listeners, axis=0)) <= reach
        said *= live
        x = (by_listener @ said + (own * x if weighs_self else x)) / (counting @ live + own)
        if stubborn:
            x = held * start + (1 - held) * x
        steps += 1
        trials += live.size
        ended = np.flatnonzero((x.max(axis=0) - x.min(axis=0) <= limit) | (steps >= most_steps))
        if ended.size:
            values += x[:, ended].mean(axis=0).tolist()
            refilled, spent = ended[:waiting], ended[waiting:]
            x[:, refilled], steps[refilled], waiting = start, 0, waiting - len(refilled)
            if spent.size:
                x, steps = (
                    np.ascontiguousarray(np.delete(x, spent, axis=1)),
                    np.delete(steps, spent),
                )
    return trials, values


class _Person(mesa.Agent):
    opinion: float
    chance: float
    neighbours: list["_Person"]

    def listen(self) -> None:
        toss = self.random.random
        heard = [other.opinion for other in self.neighbours if toss() < self.chance]
        self.next_opinion = (self.opinion + sum(heard)) / (1 + len(heard))

    def advance(self) -> None:
        self.opinion = self.next_opinion


def plain_mesa(scenario: Scenario, runs: int) -> float:
    trials = 0
    for run in range(runs):
        model = mesa.Model(rng=run)
        people = [_Person(model) for _ in scenario.ids]
        for person, opinion, chance in zip(
            people, scenario.opinions.tolist(), scenario.listen.tolist(), strict=True
        ):
            person.opinion, person.chance, person.neighbours = opinion, chance, []
        for speaker, listener in zip(scenario.speakers, scenario.listeners, strict=True):
            people[listener].neighbours.append(people[speaker])
        limit = scenario.tolerance * scenario.spread
        while max(opinions := [person.opinion for person in people]) - min(opinions) > limit:
            model.agents.do("listen")
            model.agents.do("advance")
            trials += scenario.links
    return trials


def ndlib(scenario: Scenario, iterations: int) -> float:
    """Its Hegselmann–Krause model with no limit: n random agents average their neighbours."""
    from ndlib.models.ModelConfig import Configuration
    from ndlib.models.opinions import HKModel

    model = HKModel(nx.Graph(np.column_stack([scenario.speakers, scenario.listeners]).tolist()))
    settings = Configuration()
    settings.add_model_parameter("epsilon", 1.0)
    model.set_initial_status(settings)
    model.iteration_bunch(iterations + 1, node_status=False)  # the first only reports the start
    return iterations * scenario.links
