"""The files that a visitor can save. They are made in memory."""

import io
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import IO

import tomli_w

from opinion_model.api.results import Results
from opinion_model.app.wire import Message
from opinion_model.basics.errors import InputError, unknown
from opinion_model.building.arms import arm_between
from opinion_model.building.recipe import changed
from opinion_model.building.scenario_files import scenario_document
from opinion_model.core.runs import run_columns
from opinion_model.core.scenario import Scenario
from opinion_model.files.own_csv import write_csv


def file_stem(scenario: Scenario) -> str:
    """Safe as a file name and in a shell command."""
    return re.sub(r"[^\w]+", "-", scenario.name).strip("-")[:60] or "scenario"


def scenario_file(scenario: Scenario) -> bytes:
    return tomli_w.dumps(scenario_document(scenario)).encode(errors="replace")


def study_file(baseline: Scenario, scenario: Scenario) -> bytes:
    arm = arm_between(baseline, scenario)
    if not arm:
        raise InputError("nothing differs yet. Add an event, or pin this and change something.")
    arms = {"events": arm["events"]} if arm.keys() == {"events"} else {"changed": arm}
    document = scenario_document(changed(baseline, seed=scenario.seed)) | {"arms": arms}
    return tomli_w.dumps(document).encode(errors="replace")


def written(write: Callable[[IO[bytes]], object]) -> bytes:
    write(file := io.BytesIO())
    return file.getvalue()


def archive(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return file.getvalue()


def _runs_file(results: Results) -> bytes:
    return written(partial(write_csv, blocks=[run_columns(results.arrays)]))


def results_file(results: Results | None, form: str, run: int) -> Message:
    """A figure shows ``run``, or the last one that has ended before it."""
    if form not in ("csv", "png", "svg"):
        raise unknown("download", form, ("csv", "png", "svg", "gif", "toml", "study"))
    if results is None:
        raise InputError("there are no runs yet. Play one to its end, or add 1,000.")
    stem, drawn = file_stem(results.scenario), min(run, results.runs - 1)
    if form == "csv":
        return {"name": f"{stem}-runs.csv", "content": _runs_file(results)}
    from opinion_model.display.plots.overlay import overlay_figure
    from opinion_model.display.plots.style import save_figure

    content = written(lambda file: save_figure(overlay_figure(results, run=drawn), file, form))
    note = f"It shows run {drawn}" + ("." if drawn == run else f", as run {run} has not ended.")
    return {"name": f"{stem}.{form}", "content": content, "note": note}


def comparison_file(
    rows: Sequence[Sequence[str]], sides: Mapping[str, tuple[Scenario, Results | None]]
) -> bytes:
    """``rows`` are the table on screen. Each side's scenario and runs go with it."""
    columns = "figure", *sides
    table = (dict(zip(columns, map(_as_cell, row), strict=True)) for row in rows)
    files = {"comparison.csv": written(partial(write_csv, blocks=table))}
    for name, (scenario, results) in sides.items():
        files[f"{name}.toml"] = scenario_file(scenario)
        if results is not None:
            files[f"{name}-runs.csv"] = _runs_file(results)
    return archive(files)


def _as_cell(text: str) -> str | Decimal:
    """A figure stays a number in a spreadsheet, also a negative one."""
    is_number = re.fullmatch(r"-?\d{1,3}(,?\d{3})*(\.\d+)?", text)
    return Decimal(text.replace(",", "")) if is_number else text
