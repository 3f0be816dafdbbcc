"""Commands whose results must stay as release 1.2.0 gave them.

To record them, put that release first on the path:

    PYTHONPATH=RELEASE:. python -P tests/release_runs.py > tests/samples/release-1.2/results.json
"""

import contextlib
import csv
import hashlib
import io
import json
import sys
import tempfile
from pathlib import Path

from opinion_model.cli import main

ROOT = Path(__file__).parents[1]
PRESETS = (
    *("chain", "chain-attentive", "ring", "karate", "degroot", "friedkin-johnsen"),
    *("zealots", "bounded-confidence", "voter", "noisy-voter", "majority", "deffuant"),
    *("antagonism", "axelrod", "biased-assimilation", "echo-chambers", "estimators", "q-voter"),
    *("repulsion", "threshold", "truth-seekers"),
)
RULES = ("average", "copy", "median", "pairs")
CLASSES = {
    "Moderate": "examples/moderate.py:Moderate",
    "Recoil": "examples/recoil.py:Recoil",
    "Drift": "tests/own_classes.py:Drift",
    "Forgetful": "tests/own_classes.py:Forgetful --set chance=0.001",
    "Culture": "tests/engines/agent_classes.py:Culture --max-steps 60",
    "Released": "tests/engines/agent_classes.py:Released --max-steps 60",
}
SMALL = "--generator watts-strogatz --size 14 --opinions uniform --listen 0.6 --leaders 2"
WAYS = {
    "plain": "",
    "noise": "--noise 0.05 --max-steps 80",
    "steps": "--steps 25",
    "fresh opinions": "--fresh opinions",
    "fresh both": "--fresh both --max-steps 300",
    "stubborn": "--leader-stubbornness 0.5 --max-steps 80",
    "bounded": "--confidence 0.3 --max-steps 300",
}
EXACT_FILES = ("runs.csv", "clusters.csv", "final.csv", "final-ties.csv", "trajectories.csv")


def commands():
    """By name. A run is made on both engines, which have one record."""
    found = {f"preset {x}": f"run {x} --runs 3 --max-steps 400" for x in PRESETS}
    found |= {f"preset {x}, to its end": f"run {x} --runs 40" for x in PRESETS}
    for rule in RULES:
        for way, options in WAYS.items():
            found[f"rule {rule}, {way}"] = f"run {SMALL} --rule {rule} {options} --runs 12"
        found[f"sweep {rule}"] = f"sweep {SMALL} --rule {rule} --vary noise=0,0.1 --runs 60"
    for name, given in CLASSES.items():
        for way in ("plain", "noise", "steps", "fresh both"):
            given_here = given.partition(" --max-steps")[0] if WAYS[way] else given
            command = f"run {SMALL} --agent-class {given_here} {WAYS[way]} --runs 4 --keep-final"
            found[f"class {name}, {way}"] = f"{command} --trajectories 7"
    found["precision"] = "run karate --precision 0.002"
    found["sweep precision"] = "sweep chain --vary listen=0.3,0.8 --precision 0.004"
    found["sweep confidence"] = f"sweep {SMALL} --vary confidence=0.1,0.4,inf --runs 30"
    recoil = f"sweep {SMALL} --agent-class {CLASSES['Recoil']} --vary push=0,0.3 --max-steps 200"
    found["sweep Recoil"] = f"{recoil} --runs 20 --keep-final"
    found["sweep Recoil, precision"] = f"{recoil} --precision 0.03"
    return found


def condensed(value):
    """A long row of numbers becomes its length, its sum, and a sum that depends on the order."""
    items = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(items, list):
        return value
    if len(items) > 8 and all(type(x) in (int, float) for x in items):
        return [len(items), sum(items), sum(k * x for k, x in enumerate(items))]
    if isinstance(value, dict):
        return {name: condensed(x) for name, x in value.items()}
    return [condensed(x) for x in items]


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def _table(path):
    with path.open(encoding="utf-8", newline="") as file:
        columns = {x[0]: list(map(_number, x[1:])) for x in zip(*csv.reader(file), strict=True)}
    as_text = {name for name, cells in columns.items() if any(isinstance(x, str) for x in cells)}
    return {
        name: _digest(repr([x if isinstance(x, str) else 0 for x in cells]).encode())
        if name in as_text
        else condensed(cells)
        for name, cells in columns.items()
    }


def _digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def _without_headline(folder, figures, manifest):
    """Takes off what a later release adds after the keys, columns and files of this one."""
    added = [*figures.pop("measures", ()), *manifest.pop("measures", {}).get("titles", ())]
    for name in ("measures", "every", "split"):
        assert manifest["settings"].pop(name, None) is None
    if not added:
        return
    for name in ("measures.csv", "measures.png"):
        (folder / name).unlink()
    rows = [line.split(",") for line in (folder / "runs.csv").read_text().splitlines()]
    kept = len([name for name in rows[0] if name == "polarisation" or name not in added])
    (folder / "runs.csv").write_text(
        "".join(",".join(row[:kept]) + "\n" for row in rows), newline=""
    )


def outcome(command, folder):
    """Runs to the last bit; the theory as numbers, since its last digits go by the processor."""
    printed = io.StringIO()
    with contextlib.chdir(ROOT), contextlib.redirect_stdout(printed):
        assert main([*command.split(), "--seed", "5", "--json", "--out", str(folder)]) == 0
    figures, files = json.loads(printed.getvalue()), {}
    figures.get("prediction", {}).pop("notes", None)
    manifest = json.loads((folder / "manifest.json").read_bytes())
    _without_headline(folder, figures, manifest)
    for path in sorted(folder.iterdir()):
        if path.name in EXACT_FILES:
            files[path.name] = _digest(path.read_bytes())
        else:
            files[path.name] = _table(path) if path.suffix == ".csv" else None
    del manifest["written_by"]
    return {"json": condensed(figures), "files": files, "manifest": condensed(manifest)}


if __name__ == "__main__":
    lines = []
    for name, command in commands().items():
        with tempfile.TemporaryDirectory() as place:
            lines.append(f"{json.dumps(name)}: {json.dumps(outcome(command, Path(place)))}")
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
