"""Runs, JSON and folders stay as release 1.2.0 made them."""

import json
from pathlib import Path

import pytest

from tests.release_runs import commands, outcome

RECORDED = json.loads((Path(__file__).parent / "samples/release-1.2/results.json").read_bytes())
COMMANDS = commands()
IN_MESA = [name for name, x in COMMANDS.items() if x.startswith("run") and "runs 40" not in x]
IN_MESA.remove("precision")


def flat(value, path=""):
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if not isinstance(value, dict):
        return {path: value}
    inner = (flat(x, f"{path}/{name}") for name, x in value.items())
    return {f"{path}/keys": str(list(value))} | {k: x for part in inner for k, x in part.items()}


def check(found, recorded):
    found, recorded = flat(found), flat(recorded)
    assert found == pytest.approx(recorded, rel=1e-7, abs=1e-10)
    for name in ("/json/mean", "/json/sd", "/json/mean_steps", "/json/polarisation"):
        assert found.get(name) == recorded.get(name)


def test_everything_was_recorded():
    assert list(RECORDED) == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_results_are_those_of_the_release(name, tmp_path):
    check(outcome(COMMANDS[name], tmp_path), RECORDED[name])


@pytest.mark.parametrize("name", IN_MESA)
def test_mesa_makes_the_same(name, tmp_path):
    found = outcome(f"{COMMANDS[name]} --engine mesa", tmp_path)
    for part in ("json", "manifest"):
        assert found[part]["engine"] == "mesa"
        found[part]["engine"] = RECORDED[name][part]["engine"]
    check(found, RECORDED[name])
