"""A scenario, with the ways to make, change and save one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.building.presets import PRESETS
from opinion_model.building.recipe import build
from opinion_model.building.scenario_files import load_scenario, save_scenario
from opinion_model.core import scenario as plain
from opinion_model.display.graphml import export_graphml
from opinion_model.files.objects import array_ties, graph_ties


class Scenario(plain.Scenario):
    """An immutable, validated setting of the model for n agents and m links.

    Most scenarios come from `preset`, `generate`, `load` or a ``from_…`` method. The constructor
    takes ``links`` as (speaker, listener) pairs of positions in ``opinions``, and each dial as
    one number or one per agent (per link for ``probability`` and ``weight``).
    """

    @staticmethod
    def preset(name: str, /, **settings: Any) -> Scenario:
        """A built-in scenario, changed by any ``settings``."""
        return public(build({"preset": name, **settings}))

    @staticmethod
    def generate(generator: str, **settings: Any) -> Scenario:
        """A generated network, such as ``generate("watts-strogatz", size=100, rewire=0.1)``."""
        return public(build({"generator": generator, **settings}))

    @staticmethod
    def load(path: str | PathLike[str], **settings: Any) -> Scenario:
        """A TOML scenario file, changed by any ``settings``."""
        return public(load_scenario(path)).with_settings(**settings)

    @staticmethod
    def from_file(path: str | PathLike[str], **settings: Any) -> Scenario:
        """A network file in any supported format."""
        return public(build({"network": path, **settings}))

    @staticmethod
    def from_networkx(graph: Any, **settings: Any) -> Scenario:
        """A NetworkX graph. In a directed one, an edge A → B means that A listens to B."""
        return public(build({"network": graph_ties(graph), **settings}))

    @staticmethod
    def from_matrix(matrix: Any, ids: Iterable[object] | None = None, **settings: Any) -> Scenario:
        """A square NumPy or SciPy matrix in which rows listen to columns."""
        return public(build({"network": array_ties(matrix, ids), **settings}))

    @staticmethod
    def from_frame(frame: Any, **settings: Any) -> Scenario:
        """A DataFrame laid out as an edge list, a labelled matrix or a nomination list."""
        return public(build({"network": frame, **settings}))

    def with_settings(self, **settings: Any) -> Scenario:
        """A changed copy, such as ``with_settings(leader_listen=0.1, confidence=0.2)``."""
        return public(build(settings, self)) if settings else self

    def save(self, path: str | PathLike[str]) -> None:
        """Write a TOML file that `load` reads back exactly; a large network goes in a .npz too."""
        save_scenario(self, path)

    def export_graphml(self, path: str | PathLike[str]) -> None:
        """Write the network with opinions and influence, for Gephi."""
        export_graphml(self, path)


Source = plain.Scenario | str | Path
AgentClass = type | str | Sequence[type | str]  # or "FILE.py:NAME"; or one for each role


def public(scenario: plain.Scenario) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    result = object.__new__(Scenario)
    result.__dict__.update(vars(scenario))
    return result


def as_scenario(source: Source) -> Scenario:
    """A scenario, from itself, a preset's name or the path of a TOML file."""
    if isinstance(source, plain.Scenario):
        return public(source)
    if not isinstance(source, str | Path):
        raise InputError(f"expected a Scenario or a preset's name, not {type(source).__name__}.")
    if source in PRESETS or not (Path(source).suffix or Path(source).exists()):
        return Scenario.preset(str(source))
    return Scenario.load(source)
