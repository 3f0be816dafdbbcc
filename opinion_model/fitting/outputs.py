"""A fit's folder."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from opinion_model.basics.errors import InputError
from opinion_model.building.scenario_files import save_scenario
from opinion_model.display.receipts import account_lines
from opinion_model.files.atomic import check_replaceable, writing
from opinion_model.files.own_csv import write_csv
from opinion_model.files.strict_json import strict_json
from opinion_model.fitting.fitter import Fit

FORMAT_VERSION = 1
_FORECAST = ("group", "round", "mean", "low", "high", "observed")
_FILES = (
    *("fit.json", "estimates.csv", "models.csv", "rounds.csv", "paths.csv", "forecasts.csv"),
    *("fit.png", "scenario.toml"),
)


def check_folder(folder: Path, overwrite: bool) -> None:
    taken = [name for name in _FILES if (folder / name).exists()]
    if taken and not (overwrite and _holds_a_fit(folder)):
        remedy = ", or replace it with --overwrite" if _holds_a_fit(folder) else ""
        raise InputError(f"{folder / taken[0]} exists. Choose another --out{remedy}.")
    check_replaceable(folder / name for name in _FILES)
    folder.mkdir(parents=True, exist_ok=True)


def _holds_a_fit(folder: Path) -> bool:
    try:
        return "estimates" in json.loads((folder / "fit.json").read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    low, high = row["interval"]
    return {k: x for k, x in row.items() if k != "interval"} | {"low": low, "high": high}


def write_fit(fit: Fit, folder: Path) -> None:
    check_replaceable(folder / name for name in _FILES)
    files = fit_files(fit)
    if "rounds.csv" not in files:
        (folder / "rounds.csv").unlink(missing_ok=True)  # of a fit that this one replaces
    for name, write in files.items():
        with writing(folder / name) as file:
            write(file)
    save_scenario(fit.scenario_of(fit.fullest), folder / "scenario.toml")


def fit_files(fit: Fit) -> dict[str, Callable[[IO[bytes]], object]]:
    """How to write each, but for the scenario."""
    from opinion_model.display.plots.style import save_figure
    from opinion_model.fitting.figure import fit_figure

    document = {"format_version": FORMAT_VERSION, **fit.to_dict()}
    document["receipt"] = account_lines(fit.panel.accounts)
    tables: dict[str, Any] = {
        "estimates": [_flat({"dial": name, **x}) for name, x in fit.estimates.items()],
        "models": fit.models,
        "rounds": map(_flat, fit.checks["listen_by_round"]["rounds"]),
        "paths": (
            {"group": path.group, "round": [fit.panel.rounds[k] for k in path.rounds]}
            | {name: getattr(path, name) for name in ("observed", "expected", "low", "high")}
            for path in fit.paths
        ),
        "forecasts": ({name: row[name] for name in _FORECAST} for row in fit.forecasts),
    }
    if not fit.checks["listen_by_round"]["rounds"]:
        del tables["rounds"]
    return {
        "fit.json": lambda file: file.write(strict_json(document, 1).encode()),
        **{f"{name}.csv": partial(write_csv, blocks=blocks) for name, blocks in tables.items()},
        "fit.png": lambda file: save_figure(fit_figure(fit), file, "png"),
    }
