"""What may be changed, as ordinary edits."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import quoted
from opinion_model.building.edits import Edit
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.core.structure import connected_parts, structure_of

LEVERS = ("persuade", "convert", "tie", "cut", "listen")


class Candidates(NamedTuple):
    """Both ends of a tie; or an agent twice, with the value that it is given."""

    first: Ints
    second: Ints
    value: Floats

    def only(self, chosen: Any) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Lever:
    name: str
    allowed: Flags
    target: float
    levels: Floats  # of listening
    may_disconnect: bool

    @property
    def is_about_ties(self) -> bool:
        return self.name in ("tie", "cut")

    def open_to(self, scenario: Scenario) -> Flags:
        if self.is_about_ties:
            return self.allowed
        free = self.allowed & (scenario.stubbornness < 1)
        if self.name == "listen":
            return free & (np.bincount(scenario.listeners, minlength=scenario.agents) > 0)
        return free & (scenario.opinions != self.target) if self.name == "persuade" else free

    def candidates(self, scenario: Scenario, among: Flags) -> Candidates:
        among, size = among & self.open_to(scenario), scenario.agents
        agents = np.flatnonzero(among)
        if not self.is_about_ties:
            values = self.levels if self.name == "listen" else np.array([self.target])
            each = np.repeat(agents, len(values))
            return Candidates(each, each, np.tile(values, len(agents)))
        inside = among[scenario.speakers] & among[scenario.listeners]
        ends = np.sort([scenario.speakers[inside], scenario.listeners[inside]], axis=0)
        if self.name == "cut":
            first, second = np.divmod(np.unique(ends[0].astype(np.int64) * size + ends[1]), size)
        else:
            untied = np.triu(np.ones((len(agents),) * 2, bool), 1)
            untied[tuple(np.searchsorted(agents, ends))] = False
            first, second = (agents[end] for end in np.nonzero(untied))
        return Candidates(first, second, np.zeros(len(first)))

    def edit(self, scenario: Scenario, candidates: Candidates, number: int) -> dict[str, Any]:
        first, second = (scenario.ids[end[number]] for end in candidates[:2])
        if self.is_about_ties:
            return {self.name: [first, second]}
        value = float(candidates.value[number])
        if self.name == "listen":
            return {"set": first, "listen": value}
        zealous = {"stubbornness": 1.0} if self.name == "convert" else {}
        return {"set": first, "opinion": value, **zealous}

    def permits(self, before: Scenario, after: Scenario) -> bool:
        """A cut disconnects if it leaves more parts, or more groups that hear nobody else."""
        if self.name != "cut" or self.may_disconnect:
            return True
        parts = [connected_parts(x.agents, x.speakers, x.listeners).max() for x in (before, after)]
        return parts[1] == parts[0] and structure_of(after).groups <= structure_of(before).groups

    def barred(self, scenario: Scenario, candidates: Candidates) -> Flags:
        """Cuts that are sure not to be permitted, found all at once."""
        if self.name != "cut" or self.may_disconnect:
            return np.zeros(len(candidates.first), bool)
        import networkx as nx

        structure, size = structure_of(scenario), scenario.agents
        links = np.column_stack([scenario.speakers, scenario.listeners]).astype(np.int64)
        bridges = np.array([*nx.bridges(nx.Graph(links.tolist()))], np.int64).reshape(-1, 2)
        # An agent outside all groups becomes one, if it loses the only link that it hears.
        heard = np.bincount(scenario.listeners[structure.acting], minlength=size)
        is_lifeline = structure.acting & ((heard == 1) & (structure.group < 0))[scenario.listeners]
        first, second = np.sort(np.vstack([bridges, links[is_lifeline]]), axis=1).T
        return np.isin(candidates.first * size + candidates.second, first * size + second)


def with_edits(scenario: Scenario, *edits: Edit) -> Scenario:
    return changed(scenario, edits=[*recipe_of(scenario).settings.get("edits", ()), *edits])


def edit_text(edit: Edit) -> str:
    for action, words in (("tie", "Tie {} to {}"), ("cut", "Cut the tie between {} and {}")):
        if action in edit:
            return words.format(*map(quoted, edit[action]))
    agent = quoted(edit["set"])
    if "listen" in edit:
        return f"Let {agent} listen with {edit['listen']:.3g}"
    words = "Make {} a zealot at {:.4g}" if "stubbornness" in edit else "Persuade {} to {:.4g}"
    return words.format(agent, edit["opinion"])
