"""Runs, JSON and folders stay as release 1.2.0 made them."""

import copy
import json
import re
from pathlib import Path

import pytest

from tests.release_runs import commands, outcome

RECORDED = json.loads((Path(__file__).parent / "samples/release-1.2/results.json").read_bytes())
COMMANDS = commands()
IN_MESA = [name for name, x in COMMANDS.items() if x.startswith("run") and "runs 40" not in x]
IN_MESA.remove("precision")
NEW_NOTES = (
    "were followed to|left repeats or self-links|depend on the order of the agents"
    "|^Measures count every run|^A few runs make most of the scatter|^A rule that waits"
)
EXACT = ("/json/mean", "/json/sd", "/json/mean_steps", "/json/polarisation")


def flat(value, path=""):
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if not isinstance(value, dict):
        return {path: value}
    inner = (flat(x, f"{path}/{name}") for name, x in value.items())
    return {f"{path}/keys": str(list(value))} | {k: x for part in inner for k, x in part.items()}


def corrected(notes, command):
    """The release's notes, less what they said twice or untruly."""
    untrue = [" All are counted, whether or not they had converged."]
    if "--steps" in command or "--noise" in command:
        untrue.append(r" ?A run is taken to have converged once .* steps\.")
    if "estimators" in command or "Culture" in command or "Released" in command:
        untrue.append("Warning: .* may only have paused.*")  # they are now followed on
    return list(filter(None, (re.sub("|".join(untrue), "", note) for note in notes)))


def without_new_theory(found, recorded, name):
    """The release had no theory for a class, and did not say which line stood in the way."""
    old = recorded["json"].get("verdict", "")
    if "does not know your own rule" in old or "only simulation" in old:
        recorded["json"]["verdict"] = found["json"]["verdict"]
    if name.startswith("class Drift") and "fresh" not in name:
        assert found["json"]["prediction"]["average_opinion"] is not None
        assert list(found["json"]["prediction"]) == list(recorded["json"].pop("prediction"))
        del found["json"]["prediction"]
        found["files"].pop("influence.png", None)
        if wide := recorded["json"].pop("interval"):  # a known variance narrows it
            assert (
                wide[0] <= found["json"]["interval"][0] <= found["json"]["interval"][1] <= wide[1]
            )
        del found["json"]["interval"]
        for each in (found, recorded):
            for column in ("share", "predicted_mean", "predicted_variance"):
                del each["files"]["agents.csv"][column]
            notes = (x for x in each["json"]["notes"] if "need not agree" not in x)
            each["json"]["notes"] = [re.sub(" Clusters and .*? last step.", "", x) for x in notes]


def check(found, name):
    recorded = copy.deepcopy(RECORDED[name])
    without_new_theory(found, recorded, name)
    for part in ("json", "manifest"):
        recorded[part]["notes"] = corrected(recorded[part]["notes"], COMMANDS[name])
        found[part]["notes"] = [x for x in found[part]["notes"] if not re.search(NEW_NOTES, x)]
    for file in ("README.md", "source"):
        found["files"].pop(file, None)
    for key in ("code", "looked_to", "copies"):
        found["manifest"].pop(key, None)
    if name.startswith("preset") and (stored := found["manifest"]["settings"]["agent_class"]):
        # A published model's text has gained its measures. Its folders go by its name alone.
        stored["digest"] = recorded["manifest"]["settings"]["agent_class"]["digest"]
    found, recorded = flat(found), flat(recorded)
    for path, value in recorded.items():
        if isinstance(value, float) and path not in EXACT:
            recorded[path] = pytest.approx(value, rel=1e-7, abs=1e-10)
    assert {path: found.get(path) for path in recorded} == recorded


def test_everything_was_recorded():
    assert list(RECORDED) == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_results_are_those_of_the_release(name, tmp_path, compiling_at_once):
    check(outcome(COMMANDS[name], tmp_path), name)


@pytest.mark.parametrize("name", IN_MESA)
def test_mesa_makes_the_same(name, tmp_path, monkeypatch):
    # The test above has rendered these very figures, which takes longer than the runs.
    monkeypatch.setattr("opinion_model.display.plots.style.save_figure", lambda *_: None)
    found = outcome(f"{COMMANDS[name]} --engine mesa", tmp_path)
    for part in ("json", "manifest"):
        assert found[part]["engine"] == "mesa"
        found[part]["engine"] = RECORDED[name][part]["engine"]
    check(found, name)
