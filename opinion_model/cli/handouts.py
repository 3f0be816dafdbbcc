"""``export`` writes files to hand out, and ``collect`` reads what students hand in."""

import codecs
from argparse import Namespace
from pathlib import Path
from typing import Any

from opinion_model.basics.errors import InputError, counted, listed, quoted
from opinion_model.basics.library import MODELS
from opinion_model.cli.common import bound_scenario, given_class, new_file, tell
from opinion_model.cli.options import given_settings, scenario_of
from opinion_model.engines.dynamics import Dynamics
from opinion_model.files.atomic import writing


def export(options: Namespace) -> None:
    suffix = Path(options.out).suffix.lower()
    if suffix not in (".html", ".graphml", ".toml", ".py"):
        endings = ".html, .graphml, .toml or .py"
        raise InputError(f"--out must end in {endings}, not {quoted(options.out)}.")
    if options.measure and suffix != ".html":
        raise InputError("--measure is for a web page, so --out must end in .html.")
    if suffix == ".py":
        _copy_model(options)
        return
    if suffix == ".html":
        path, content = new_file(options), _single_page(options)
        with writing(path) as file:
            file.write(content)
    elif options.lessons is not None:
        raise InputError("--lessons makes a web page, so --out must end in .html.")
    elif suffix == ".toml":
        bound_scenario(options).save(new_file(options))
    else:
        _export_network(options)
    tell(f"Wrote {options.out}.")
    if suffix == ".toml" and options.agent_class is not None:
        tell("It keeps the dials that were set, but not the class: give --agent-class with it.")


def _export_network(options: Namespace) -> None:
    from opinion_model.display.graphml import export_graphml
    from opinion_model.engines.theories import theory_of

    theory, path = theory_of(bound_scenario(options), given_class(options)), new_file(options)
    if options.agent_class is not None and theory.why_none:
        raise InputError(
            "GraphML holds the theory's figures. Leave out --agent-class, or write .html or .toml. "
            + theory.why_none
        )
    export_graphml(theory.predict(estimate=False), path)


def _copy_model(options: Namespace) -> None:
    model = scenario_of(options).model
    if model is None:
        raise InputError(
            f"a .py file is a copy of a model. Give --model one of {listed(list(MODELS), 20)}."
        )
    with writing(new_file(options)) as file:
        file.write(MODELS[model].file.read_bytes())
    own = f"--agent-class {options.out}:{Dynamics.of(model).name}"
    tell(f"Wrote {options.out}. Edit it, and watch it with: opinion-model serve {model} {own}")


def _single_page(options: Namespace) -> bytes:
    from opinion_model.app.measures import Asked
    from opinion_model.app.single_file import course_page, scenario_page

    if options.lessons is None:
        scenario, given = bound_scenario(options), given_class(options)
        tell("Recording. With a class or a measure of your own, this can take a few minutes.")
        return scenario_page(scenario, given=given, asked=Asked.of(options.plan, scenario, given))
    if options.agent_class is not None:
        raise InputError("lessons are about the built-in rules. Leave out --agent-class.")
    if options.scenario or given_settings(options) or options.measure or options.split:
        raise InputError("lessons bring their own scenarios. Leave out the scenario and settings.")
    course = tuple(_course(options))
    tell(f"Recording {counted(len(course), 'lesson')}. This can take a minute.")
    return course_page(course)


def _course(options: Namespace) -> list[Any]:
    from opinion_model.app.lessons import built_in_lessons, teachers_lessons

    if options.lessons and not Path(options.lessons).is_dir():
        raise InputError(
            f"there is no folder {quoted(options.lessons)}. An empty one gets copies of ours."
        )
    return teachers_lessons(Path(options.lessons)) if options.lessons else built_in_lessons()


def collect(options: Namespace) -> None:
    from opinion_model.app.lessons.hand_ins import collect
    from opinion_model.files.own_csv import write_csv

    if Path(options.out).suffix.lower() != ".csv":
        raise InputError(f"--out must end in .csv, not {quoted(options.out)}.")
    path = new_file(options)
    rows, skipped = collect(list(map(Path, options.files)), _course(options))
    tell(*(f"Skipped {reason}" for reason in skipped))
    tell(*(f"{row['file']}: {row['notes']}" for row in rows if row["notes"]))
    if not rows:
        raise InputError("none of these files is a hand-in that can be used.")
    with writing(path) as file:
        if not str(rows).isascii():
            file.write(codecs.BOM_UTF8)  # or Excel garbles the names
        write_csv(file, rows)
    tell(f"Wrote {counted(len(rows), 'hand-in')} to {path}. A hand-in can be forged.")
