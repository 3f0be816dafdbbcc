"""Which engine makes the runs. Each is imported only if it is chosen."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, quoted, unknown
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.fresh_networks import FreshNetworks
from opinion_model.engines.protocol import Engine

if TYPE_CHECKING:
    from opinion_model.engines.mesa_engine import MesaEngine

ENGINES = ("auto", "batch", "mesa")
_LARGEST_IN_MESA = 500_000  # agents and links; to build more takes about as long as to compile


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)


def engine_for(
    scenario: Scenario,
    ending: Ending,
    dynamics: Dynamics = RULE,
    wanted: str = "batch",
    dials: Mapping[str, Floats] | None = None,
    miscompiled: str = "",
) -> Engine:
    """``dials`` go before the scenario's: a value for each agent, or NaN for its class's own.

    Once the class is known to have been ``miscompiled``, it is Mesa, whatever is ``wanted``.
    """
    choose = partial(
        _on_one_network, dynamics=dynamics, wanted=wanted, dials=dials, miscompiled=miscompiled
    )
    if scenario.has_fresh_network:
        return FreshNetworks(scenario, ending, choose)
    return choose(scenario, ending)


def _on_one_network(
    scenario: Scenario,
    ending: Ending,
    dynamics: Dynamics,
    wanted: str,
    dials: Mapping[str, Floats] | None,
    miscompiled: str,
) -> Engine:
    failure = ""
    if dynamics == RULE and wanted != "mesa":
        try:
            from opinion_model.engines.vectorised.engine import VectorisedEngine
        except Exception as error:  # Numba has changed what we lean on
            failure = f"its kernel does not load with this Numba ({quoted(error, 200)})."
        else:
            return VectorisedEngine(scenario, ending)
    from opinion_model.engines.mesa_engine import MesaEngine

    mesa = MesaEngine(scenario, ending, dynamics, dials)
    if wanted == "mesa":
        return mesa
    from opinion_model.engines.translations import distrusting, slower

    if failure or miscompiled:
        return slower(mesa, failure) if failure else distrusting(mesa, miscompiled)
    is_large = scenario.agents + scenario.links > _LARGEST_IN_MESA
    return _for_class(mesa, at_once=wanted == "batch" or is_large)


def _for_class(mesa: "MesaEngine", at_once: bool) -> Engine:
    from opinion_model.engines.mesa_first import MesaFirst
    from opinion_model.engines.translations import translation_of

    translation, dials = translation_of(mesa.scenario, mesa.dynamics), mesa.dials
    if (program := translation.program) is None:
        return translation.engine(mesa)
    mesa.may_use_global_generators = False  # a class that did would not compile
    for name in program.facts.whole_dials:
        later = [event.dials.get(name, 0) for event in mesa.scenario.events]
        if (np.nan_to_num(np.append(dials.get(name, []), later)) % 1 != 0).any():
            if mesa.dynamics.model:
                raise InputError(f"the dial {name} must be a whole number.")
            return mesa  # which shows the line that needs a whole number
    mesa.notes += [
        f"{name} is read from the class, where it keeps its default. Write self.{name} there."
        for name in dict.fromkeys([*dials, *(y for x in mesa.scenario.events for y in x.dials)])
        if program.has("dial read from the class", name)
    ]
    if at_once or translation.waiting.is_over:
        return translation.engine(mesa)
    return MesaFirst(mesa, translation)


def whole_dials(scenario: Scenario, dynamics: Dynamics, may_guess: bool = True) -> set[str]:
    """Those that can only be whole numbers, since the class counts with them."""
    from opinion_model.engines.translations import translation_of

    program = translation_of(scenario, dynamics).program
    if program is not None:
        return set(program.facts.whole_dials)
    if not may_guess:
        return set()
    limits = {name: (x.default, x.low, x.high) for name, x in dynamics.dials.items()}
    return {name for name, numbers in limits.items() if all(type(x) is int for x in numbers)}
