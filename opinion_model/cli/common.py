"""What several commands need."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from opinion_model.api.scenario import Scenario, public
from opinion_model.basics.errors import InputError
from opinion_model.building.scenario_files import as_baseline
from opinion_model.cli.options import scenario_of
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics
from opinion_model.files.atomic import check_replaceable
from opinion_model.measuring.plan import Plan

_OF_THE_MACHINE = ("--out", "--workers", "--scheduler", "--engine")


def tell(*notes: str) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def given_class(options: Namespace) -> Any:
    """Loads the class, once: its file is run."""
    if "loaded_class" not in options:
        given = getattr(options, "agent_class", None)
        options.loaded_class = None if given is None else Dynamics.of(given)
    return options.loaded_class


def given_plan(options: Namespace, scenario: Scenario) -> Plan:
    """Loads the measures, once: their files are run."""
    if "plan" not in options:
        dynamics = Dynamics.of(given_class(options), scenario.model)
        options.plan = Plan.of(dynamics, options.measure, vars(options).get("every"), options.split)
    return options.plan


def bound_scenario(options: Namespace, arms: Any = None) -> Scenario:
    # There, only the points need agents for the class.
    must_be_used = options.command not in ("sweep", "compare")
    must_be_used &= options.command != "export" or options.out.lower().endswith(".html")
    scenario = scenario_of(options)
    if options.command == "compare":
        from opinion_model.batch.arms import with_dial_columns_of

        scenario = with_dial_columns_of(arms, as_baseline(scenario, arms))
    if "measure" in options:
        scenario = given_plan(options, scenario).ready(scenario)
    scenario = public(bind(scenario, given_class(options), must_be_used))
    tell(*scenario.notes)
    return scenario


def new_file(options: Namespace, suffix: str | None = None) -> Path:
    path = Path(f"{Path(options.out).with_suffix('')}{suffix}" if suffix else options.out)
    if path.exists() and not options.overwrite:
        raise InputError(f"{path} exists. Choose another --out, or replace it with --overwrite.")
    check_replaceable([path])
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def recorded_words(options: Namespace) -> list[str]:
    """The command as it was typed, less its paths and whatever cannot change a result."""
    files = [getattr(options, name, None) for name in ("scenario", "network", "agents", "points")]
    files += [*(options.agent_class or ()), *(options.measure or ())]
    short = {x: x.replace("\\", "/").rpartition("/")[2] for x in files if x}
    words, kept = iter(options.words), []
    for word in words:
        flag, equals, value = word.partition("=") if word.startswith("--") else ("", "", word)
        if flag in _OF_THE_MACHINE and not equals:
            next(words)
        elif flag not in (*_OF_THE_MACHINE, "--overwrite", "--json"):
            kept.append(flag + equals + short.get(value, value))
    return kept
