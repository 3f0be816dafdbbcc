"""Who is tied to whom."""

from itertools import combinations

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import build
from opinion_model.classroom.plan import Network

Tie = tuple[int, int]


def first_ties(network: Network, students: list[int], rng: np.random.Generator) -> list[Tie]:
    """Too few students for the shape all hear one another."""
    settings = {**network.shape, "size": len(students)}
    if settings["generator"] not in ("ring", "star", "complete"):
        settings["network_seed"] = int(rng.integers(2**31))
    try:
        made = build(settings)
    except InputError:
        return list(combinations(students, 2))
    ends = zip(made.speakers.tolist(), made.listeners.tolist(), strict=True)
    return [(students[a], students[b]) for a, b in ends if a < b]


def late_ties(
    network: Network, student: int, seated: list[int], ties: list[Tie], rng: np.random.Generator
) -> list[Tie]:
    """A late joiner sits beside somebody and shares their neighbours, so no earlier tie changes."""
    if network.shape["generator"] == "star":
        return [(max(seated, key=lambda x: sum(x in tie for tie in ties)), student)]
    beside = int(rng.choice(seated))
    neighbours = {beside}.union(*(tie for tie in ties if beside in tie))
    return [(neighbour, student) for neighbour in sorted(neighbours)]
