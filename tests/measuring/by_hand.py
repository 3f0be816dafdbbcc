"""The built-in measures written out plainly, from the Mesa model's own objects."""

import statistics
from itertools import pairwise

import networkx as nx
import numpy as np

from opinion_model import OpinionModel
from opinion_model.core.measures import BUILT_IN


def of_agents(agents, first_spread, finest):
    opinions, inside = [x.opinion for x in agents], set(agents)
    links = [x for agent in agents for x in agent.links if x.probability and x.weight]
    links = [x for x in links if x.speaker in inside]
    graph = nx.Graph((x.speaker, x.listener) for x in links)
    graph.add_nodes_from(agents)
    gaps = [(x.speaker.opinion - x.listener.opinion) ** 2 for x in links]
    apart = min(first_spread / 1000, finest)
    return {
        "mean_opinion": statistics.fmean(opinions),
        "spread": max(opinions) - min(opinions),
        "opinion_sd": statistics.pstdev(opinions),
        "polarisation": 4 * statistics.pvariance(opinions) / first_spread**2,
        "clusters": 1 + sum(b - a > apart for a, b in pairwise(sorted(opinions))),
        "disagreement": statistics.fmean(gaps) if gaps else np.nan,
        "parts": nx.number_connected_components(graph),
    }


def course(scenario, seed, run, **options):
    """For each step, every built-in measure: of all, and by role."""
    model = OpinionModel(scenario, seed=seed, run=run, collect=False, measures=[], **options)
    agents, leads = model.population, model.scenario.leaders
    groups = {"": agents}
    for role, flag in (("follower", False), ("leader", True)):
        groups[f"[{role}]"] = [
            x for x, is_leader in zip(agents, leads, strict=True) if is_leader == flag
        ]
    spread = model.spread or scenario.spread
    finest = min([x for x in scenario.confidence if x > 0], default=np.inf)
    found = {}
    while True:
        each = {suffix: of_agents(x, spread, finest) for suffix, x in groups.items() if x}
        found[model.steps] = {x + suffix: each[suffix][x] for x in BUILT_IN for suffix in each}
        if not model.running:
            return [found[step] for step in range(model.steps + 1)]
        model.step()


def table(courses, every):
    """By (name, step): the count, mean and sd. A run that has ended keeps its last value."""
    steps = [*range(0, max(map(len, courses)), every), "end"]
    found = {}
    for name in courses[0][0]:
        for step in steps:
            values = [x[-1 if step == "end" else min(step, len(x) - 1)][name] for x in courses]
            values = [float(x) for x in values if not np.isnan(x)]
            mean = statistics.fmean(values) if values else np.nan
            found[name, step] = (
                len(values),
                mean,
                statistics.stdev(values) if values[1:] else np.nan,
            )
    return found
