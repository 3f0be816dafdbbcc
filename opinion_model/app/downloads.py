"""The files that a visitor can save. They are made in memory."""

import io
import re

import tomli_w

from opinion_model.api.results import Results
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


def results_file(results: Results | None, form: str) -> bytes:
    if form not in ("csv", "png", "svg"):
        raise unknown("download", form, ("csv", "png", "svg", "gif", "toml", "study"))
    if results is None:
        raise InputError("there are no runs yet. Play one to its end, or add 1,000.")
    file = io.BytesIO()
    if form == "csv":
        write_csv(file, [run_columns(results.arrays)])
    else:
        from opinion_model.display.plots.overlay import overlay_figure
        from opinion_model.display.plots.style import save_figure

        save_figure(overlay_figure(results), file, form)
    return file.getvalue()
