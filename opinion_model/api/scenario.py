"""A scenario, with the ways to make, change and save one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

from opinion_model.basics.errors import InputError
from opinion_model.building.presets import PRESETS
from opinion_model.building.recipe import build
from opinion_model.building.scenario_files import load_scenario, save_scenario
from opinion_model.core import scenario as plain
from opinion_model.display.graphml import export_graphml
from opinion_model.engines.theories import theory_of
from opinion_model.files.objects import array_ties, graph_ties


class Scenario(plain.Scenario):
    """Who may hear whom, and where everybody starts. It cannot be changed, only copied.

    Most scenarios come from `preset`, `generate`, `load` or a ``from_…`` method. Here, each dial is
    one number, or one for each agent or link.

    Args:
        opinions: each agent's starting opinion.
        links: (speaker, listener) pairs of positions in ``opinions``.
        listen: an agent's chance of hearing each neighbour in a step.
        probability: each link's own chance, in place of its listener's.
        weight: how much a link's listener weighs its speaker.
        sign: −1 for a hostile link.
        self_weight: the weight of one's own opinion.
        stubbornness: the share of the starting opinion kept in every step.
        confidence: the largest difference of opinion that is still heard.
        noise: the chance, in each step, of taking anybody's starting opinion.
        ids: the agents' names; by default their positions.
        leaders: True for each leader.
        name: a title for figures.
        tolerance: the share of the starting spread that counts as agreed.
        seed: of the runs.
        notes: remarks that reports repeat.
        rule: "average", "copy", "median" or "pairs".

    Example:
        >>> Scenario([0.0, 1.0], links=[(0, 1), (1, 0)], probability=[0.2, 0.9])
        <Scenario 'scenario': 2 agents, 2 links>
    """

    @staticmethod
    def preset(name: str, /, **settings: Any) -> Scenario:
        """Take a built-in scenario.

        Args:
            name: such as "chain", "karate" or "q-voter".
            **settings: any settings of the command line, with _ for -, such as ``listen=0.3``.

        Returns:
            The scenario.

        Example:
            >>> Scenario.preset("karate", listen=0.5)
            <Scenario 'karate': 34 agents, 156 links>
        """
        return public(build({"preset": name, **settings}))

    @staticmethod
    def generate(generator: str, **settings: Any) -> Scenario:
        """Generate a network.

        Args:
            generator: such as "complete", "ring" or "watts-strogatz".
            **settings: the generator's, such as ``size``, and any others.

        Returns:
            The scenario.

        Example:
            >>> Scenario.generate("watts-strogatz", size=100, rewire=0.1).links
            400
        """
        return public(build({"generator": generator, **settings}))

    @staticmethod
    def load(path: str | PathLike[str], **settings: Any) -> Scenario:
        """Open a scenario that was saved, or written by hand.

        Args:
            path: a TOML file.
            **settings: any settings of the command line, with _ for -, such as ``listen=0.3``.

        Returns:
            The scenario.

        Example:
            >>> Scenario.preset("ring").save("ring.toml")
            >>> Scenario.load("ring.toml") == Scenario.preset("ring")
            True
        """
        return public(load_scenario(path)).with_settings(**settings)

    @staticmethod
    def from_file(path: str | PathLike[str], **settings: Any) -> Scenario:
        """Read a network. The scenario's ``notes`` say how the file was understood.

        Args:
            path: a file in any supported format.
            **settings: how to read it, such as ``agents`` or ``direction``, and any others.

        Returns:
            The scenario.

        Example:
            >>> Scenario.from_file("examples/ties.csv", agents="examples/agents.csv").agents
            8
        """
        return public(build({"network": path, **settings}))

    @staticmethod
    def from_networkx(graph: Any, **settings: Any) -> Scenario:
        """Take a NetworkX graph.

        Args:
            graph: if it is directed, an edge A → B means that A listens to B.
            **settings: any settings of the command line, with _ for -, such as ``listen=0.3``.

        Returns:
            The scenario.

        Example:
            >>> import networkx as nx
            >>> Scenario.from_networkx(nx.path_graph(4), opinions=[0, 0, 1, 1]).links
            6
        """
        return public(build({"network": graph_ties(graph), **settings}))

    @staticmethod
    def from_matrix(matrix: Any, ids: Iterable[object] | None = None, **settings: Any) -> Scenario:
        """Take a square NumPy or SciPy matrix.

        Args:
            matrix: rows listen to columns.
            ids: the agents' names.
            **settings: such as ``weights="weight"``, to use its values as weights.

        Returns:
            The scenario.

        Example:
            >>> Scenario.from_matrix([[2, 1], [1, 3]], weights="weight").self_weight.tolist()
            [2.0, 3.0]
        """
        return public(build({"network": array_ties(matrix, ids), **settings}))

    @staticmethod
    def from_frame(frame: Any, **settings: Any) -> Scenario:
        """Take a DataFrame.

        Args:
            frame: an edge list, a labelled matrix or a nomination list.
            **settings: any settings of the command line, with _ for -, such as ``listen=0.3``.

        Returns:
            The scenario.

        Example:
            >>> import pandas as pd
            >>> Scenario.from_frame(pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})).ids
            ('a', 'b', 'c')
        """
        return public(build({"network": frame, **settings}))

    def with_settings(self, **settings: Any) -> Scenario:
        """Make a changed copy.

        Args:
            **settings: any settings. A dial takes a number, a list, or a dict by id.

        Returns:
            The copy.

        Example:
            >>> Scenario([0.0, 1.0], ids="ab").with_settings(listen={"b": 0.1}).listen.tolist()
            [0.5, 0.1]
        """
        return public(build(settings, self)) if settings else self

    def save(self, path: str | PathLike[str]) -> None:
        """Write a TOML file that `load` reads back exactly; a large network goes in a .npz too."""
        save_scenario(self, path)

    def export_graphml(self, path: str | PathLike[str]) -> None:
        """Write the network with opinions and influence, for Gephi."""
        export_graphml(theory_of(self).predict(estimate=False), path)


Source = plain.Scenario | str | Path
AgentClass = type | str | Sequence[type | str]  # or "FILE.py:NAME"; or one for each role


def public(scenario: plain.Scenario) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    return cast(Scenario, plain.copied(scenario, Scenario))


def as_scenario(source: Source) -> Scenario:
    """A scenario, from itself, a preset's name or the path of a TOML file."""
    if isinstance(source, plain.Scenario):
        return public(source)
    if not isinstance(source, str | Path):
        raise InputError(f"expected a Scenario or a preset's name, not {type(source).__name__}.")
    return Scenario.preset(str(source)) if is_preset(source) else Scenario.load(source)


def is_preset(source: str | Path) -> bool:
    """Or a misspelt one, rather than a file."""
    return source in PRESETS or not (Path(source).suffix or Path(source).exists())
