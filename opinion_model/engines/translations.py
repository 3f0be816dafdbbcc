"""What is known about a class's translation, for as long as one call lasts."""

import linecache
import weakref
from collections.abc import Hashable
from pathlib import Path

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import timeline_of
from opinion_model.engines.agents import Follower, Leader
from opinion_model.engines.class_code import roles_present
from opinion_model.engines.compiler.facts import NotCompiled
from opinion_model.engines.compiler.program import Program, translate
from opinion_model.engines.compiler.spot_checks import Allowance, try_out
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.protocol import Engine, Miscompiled
from opinion_model.engines.waiting import Waiting


class Translation:
    def __init__(self, classes: list[type], rule: str, with_ties: bool) -> None:
        self.program: Program | None = None
        self.obstacle = ""  # why the class cannot be compiled
        self.checks, self._is_tried = Allowance(), False
        try:
            self.program = translate(classes, rule, with_ties)
            self.waiting = Waiting(self.program.source)
        except NotCompiled as error:
            self.obstacle = _with_line(str(error), error.place)
        except Exception as error:  # a fault of the compiler's must not stop the runs
            self.obstacle = f"translating it failed ({quoted(error, 200)})."

    def engine(self, mesa: MesaEngine) -> Engine:
        """Compiled by the time it returns; or else ``mesa`` itself, with a note on why."""
        if (program := self.program) and not (self.obstacle or self.checks.found):
            try:
                from opinion_model.engines.compiler.engine import ClassEngine

                if not self._is_tried:
                    moments = _moments(program, mesa)
                    self.checks.length = try_out(mesa, lambda x: ClassEngine(program, x), moments)
                    self._is_tried = True
                return ClassEngine(program, mesa, self.checks)
            except Miscompiled as error:
                self.checks.found = str(error)
            except InputError:  # a campaign's source has met a mistake in the class
                raise
            except Exception as error:  # as above; or Numba has changed what we lean on
                self.obstacle = f"compiling it failed ({quoted(error, 200)})."
        if self.checks.found:
            return distrusting(mesa, self.checks.found)
        return slower(mesa, self.obstacle)


def slower(mesa: MesaEngine, reason: str) -> MesaEngine:
    mesa.note(f"{mesa.dynamics.name or 'The rule'} runs in Mesa, which is far slower: {reason}")
    return mesa


def distrusting(mesa: MesaEngine, difference: str) -> MesaEngine:
    mesa.miscompiled = difference
    return slower(
        mesa,
        f"in a spot check, {difference}. All these runs are Mesa's own. Please report this, with "
        "the class.",
    )


def _moments(program: Program, mesa: MesaEngine) -> set[int]:
    """The steps at which a class that reads the clock is likeliest to do something new."""
    if not mesa.ending.habits.reads_clock:
        return set()
    dials = [x.default for x in mesa.dynamics.dials.values()]
    dials += [np.nanmax(x, initial=0) for x in mesa.dials.values()]
    return program.facts.whole_numbers | {int(x) for x in dials if np.isfinite(x)}


# By the identity of a Dynamics, which lasts for one call: a constant may change before the next.
_translations: dict[int, dict[Hashable, Translation]] = {}


def translation_of(scenario: Scenario, dynamics: Dynamics) -> Translation:
    roles = {"leader": Leader, "follower": Follower, **dynamics.roles()}
    classes = [roles[role] for role in roles_present(scenario)]
    if id(dynamics) not in _translations:
        weakref.finalize(dynamics, _translations.pop, id(dynamics), None)
    known = _translations.setdefault(id(dynamics), {})

    def translation(with_ties: bool) -> Translation:
        if (key := (*classes, scenario.rule, with_ties)) not in known:
            known[key] = Translation(list(dict.fromkeys(classes)), scenario.rule, with_ties)
        return known[key]

    program = translation(False).program
    must_keep_numbers = program and not program.ties_row and program.goes_by_link_numbers
    return translation(bool(must_keep_numbers) and timeline_of(scenario).changes_links)


def _with_line(advice: str, place: tuple[str, int] | None) -> str:
    if place is None:
        return f"{advice}."
    line = linecache.getline(*place).strip()
    return f"in {Path(place[0]).name}, line {place[1]}, {advice}.\n    {line}"
