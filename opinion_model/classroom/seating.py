"""Who is tied to whom."""

import math
from collections import Counter, defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import build
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.plan import Network, Plan

Tie = tuple[int, int]


class Group(NamedTuple):
    """Students who may hear one another. They stay together for all questions."""

    network: int
    team: int  # from 0, within the network
    label: str
    students: list[int]
    ties: list[Tie]
    hub: int | None

    def name(self, question: int) -> str:
        """As it stands in the files."""
        return f"question {question + 1} {self.label}"


def groups_of(ledger: Ledger, plan: Plan) -> list[Group]:
    members, ties = defaultdict(list), defaultdict(list)
    seated = "SELECT network, team, number FROM students WHERE network IS NOT NULL ORDER BY 1, 2, 3"
    for k, team, student in ledger.rows(seated):
        members[k, team].append(student)
    tied = "SELECT network, team, one, other FROM ties JOIN students ON one = number ORDER BY 3, 4"
    for k, team, one, other in ledger.rows(tied):
        ties[k, team].append((one, other))
    groups, teams = [], Counter(k for k, _ in members)
    for (k, team), students in members.items():
        network, own = plan.networks[k], ties[k, team]
        label = network.label + (f" {team + 1}" if teams[k] > 1 else "")
        hub = _hub(students, own) if network.shape["generator"] == "star" else None
        groups.append(Group(k, team, label, students, own, hub))
    return groups


def _hub(students: list[int], ties: list[Tie]) -> int:
    degrees = Counter(student for tie in ties for student in tie)
    return max(students, key=degrees.__getitem__)


def seat(ledger: Ledger, plan: Plan, answered: list[int], rng: np.random.Generator) -> None:
    """Newcomers form groups of their own if they are enough, and else join the smallest."""
    groups, shapes, now = groups_of(ledger, plan), len(plan.networks), str(ledger.fact("turn"))
    seated = (group.students for group in groups)
    waiting = rng.permutation(sorted(set(answered).difference(*seated))).tolist()

    def place(students: list[int], k: int, team: int, ties: list[Tie]) -> None:
        ledger.put("ties", *ties)
        query = "UPDATE students SET network = ?, team = ?, seated_at = ? WHERE number = ?"
        for student in students:
            ledger.rows(query, k, team, now, student)

    are_enough = len(waiting) >= shapes * max(plan.group_size // 2, 2)
    if not groups or (are_enough and not ledger.fact("undivided")):
        used = shapes if len(waiting) >= 2 * shapes else 1
        for k in range(used):
            share = waiting[k::used]
            first = max((group.team + 1 for group in groups if group.network == k), default=0)
            count = math.ceil(len(share) / plan.group_size)
            for team in range(count):
                students = share[team::count]
                place(students, k, first + team, first_ties(plan.networks[k], students, rng))
        return
    for student in waiting:
        group = min(groups, key=lambda group: len(group.students))
        ties = late_ties(plan.networks[group.network], student, group.students, group.ties, rng)
        place([student], group.network, group.team, ties)
        group.students.append(student)
        group.ties.extend(ties)


def unseat(ledger: Ledger, turn: list[int]) -> None:
    """Undoes the seating that the end of that round made."""
    students, when = "(SELECT number FROM students WHERE seated_at = ?)", str(turn)
    ledger.rows(f"DELETE FROM ties WHERE one IN {students} OR other IN {students}", when, when)
    emptied = "network = NULL, team = NULL, seated_at = NULL"
    ledger.rows(f"UPDATE students SET {emptied} WHERE seated_at = ?", when)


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
        return [(_hub(seated, ties), student)]
    beside = int(rng.choice(seated))
    neighbours = {beside}.union(*(tie for tie in ties if beside in tie))
    return [(neighbour, student) for neighbour in sorted(neighbours)]
