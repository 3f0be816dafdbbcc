"""Fitting a visitor's observations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from opinion_model.app import downloads, quotas
from opinion_model.app.class_dials import shared_values
from opinion_model.app.wire import Message
from opinion_model.basics.errors import ChoiceNeeded, InputError, quoted
from opinion_model.building.recipe import build
from opinion_model.building.settings import words
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.files.sources import Upload
from opinion_model.files.tables.columns import cell_text
from opinion_model.fitting import report
from opinion_model.fitting.drift import band_of
from opinion_model.fitting.fitter import Fit, Progress, fit_panel
from opinion_model.fitting.outputs import fit_files
from opinion_model.fitting.panel import Panel
from opinion_model.fitting.paths import Path
from opinion_model.fitting.reading import observations_of, read_panel

_READING = (
    "id_column",
    "group_column",
    "round_column",
    "round_columns",
    "opinion_column",
    "opinion_map",
    "sheet",
    "range",
    "unmatched",
    "missing",
    "where",
    "decimal",
    "encoding",
)


def fit_upload(
    files: Sequence[Upload],
    choices: Mapping[str, Any],
    shown: Scenario,
    progress: Progress,
    dynamics: Dynamics = RULE,
) -> Fit:
    """Of the answers, and perhaps the ties. The first note says whose ties were used."""
    if len(files) not in (1, 2):
        raise InputError(f"a fit takes the answers and perhaps the ties, not {len(files)} files.")
    if sum(len(file.content) for file in files) > quotas.UPLOAD_BYTES:
        raise InputError(f"the page takes files of up to {quotas.UPLOAD_BYTES // 10**6} MB in all.")
    options = dict(choices)
    free, scale = options.pop("free", "listen"), options.pop("scale", "sd")
    ties, answers = options.pop("ties", ""), options.pop("answers", "")
    for name in options.keys() - set(_READING):
        raise InputError(f"{quoted(name)} is not a way of reading observations.")
    file, *others = _answers_first(files, answers, options)
    with_dials = {**options, "dials": shared_values(shown) or None}
    if others and not ties:
        panel = _panel_on(others[0], file, with_dials, scale, dynamics)
    else:
        on_screen = ties == "screen" or (not ties and _is_about(shown, file, options))
        panel = read_panel(file, shown if on_screen else None, with_dials, scale, 0, dynamics)
        if on_screen:
            panel.notes.insert(0, f"The ties are those on screen, of {quoted(shown.name)}.")
        if others:
            panel.notes[0] += f" As “Ties” is set, {quoted(others[0].name)} is not used."
        elif not on_screen and not ties:
            panel.notes[0] += " If there are ties, drop both files together."
    return fit_panel(panel, words("free", free), 0, progress, dynamics)


def _is_about(shown: Scenario, file: Upload, options: Mapping[str, Any]) -> bool:
    # A generated network's ids are 1, 2, 3 …, which other people's match by chance.
    is_generated = "generator" in recipe_of(shown).settings
    try:
        seen = observations_of(file, options, None if is_generated else shown)[0]
    except ChoiceNeeded:
        return False  # it is raised again, with the ways on
    ids, known = set(seen.ids), set(shown.ids)
    if shown.name.partition(",")[0] == "fitted":  # one group, adopted from an earlier fit
        return seen.has_ids and ids <= known
    if is_generated:
        return seen.has_ids and ids == known
    return seen.has_ids and bool(ids & known)


def _panel_on(
    ties: Upload, answers: Upload, options: Mapping[str, Any], scale: str, dynamics: Dynamics
) -> Panel:
    try:
        panel = read_panel(answers, None, {**options, "network": ties}, scale, 0, dynamics)
    except InputError as error:
        if not str(error).startswith(f"{ties.name}: "):
            raise
        raise InputError(
            f"{error} To choose how ties are read, open them under Network, then drop the answers "
            "here alone."
        ) from None
    roles = f"The answers are those of {quoted(answers.name)}, and the ties of {quoted(ties.name)}."
    panel.notes.insert(0, roles)
    return panel


def _answers_first(
    files: Sequence[Upload], chosen: str, options: Mapping[str, Any]
) -> Sequence[Upload]:
    """``chosen`` is the place of the answers among the files, if the visitor has said."""
    if len(files) == 1 or chosen:
        return files[::-1] if chosen == "1" else files
    ways = files, files[::-1]
    first, second = (2 * _holds_answers(x, y, options) - _holds_ties(x, options) for x, y in ways)
    if first == second:
        raise InputError(
            f"it is not clear whether {quoted(files[0].name)} or {quoted(files[1].name)} holds the "
            "answers. Say which under “Answers are in”."
        )
    return files if first > second else files[::-1]


def _holds_answers(file: Upload, other: Upload, options: Mapping[str, Any]) -> bool:
    try:
        seen = observations_of(file, {**options, "network": other})[0]
    except InputError:
        return False
    # Numbered friends in numbered columns also read as rounds, but their values are the ids.
    values, ids = set(map(cell_text, seen.opinions[seen.opinions > 0])), set(seen.ids)
    return 2 * len(values & ids) <= max(len(values), len(ids))


def _holds_ties(file: Upload, options: Mapping[str, Any]) -> bool:
    shared = {name: options[name] for name in ("decimal", "encoding", "missing") if name in options}
    try:
        build({"network": file, **shared})
    except InputError:
        return False
    return True


def fit_view(fit: Fit) -> Message:
    read = [account.line for account in fit.panel.accounts if account.line in fit.notes[1:]]
    return {
        "heading": report.heading(fit),
        "estimates": report.estimate_rows(fit),
        "summary": report.summary(fit),
        "forecast": report.forecast_rows(fit),
        "checks": report.check_rows(fit),
        "models": fit.models,
        "verdict": fit.verdict,
        "ties": fit.notes[0],
        "read": read,
        "notes": [note for note in fit.notes[1:] if note not in read],
        "fullest": [path.group for path in fit.paths].index(fit.fullest.group),
        "paths": [_path_view(fit, path) for path in fit.paths],
        "logged": fit.panel.logged,
    }


def _path_view(fit: Fit, path: Path) -> Message:
    """In the answers' own units."""
    lines = {name: getattr(path, name) for name in ("observed", "expected", "low", "high")}
    lines["forecast"] = band_of(path, fit.forecast["drift"])
    drawn = {name: (np.exp(x) if fit.panel.logged else x).tolist() for name, x in lines.items()}
    return {"group": path.group, "rounds": path.rounds.tolist(), **drawn}


def fit_archive(fit: Fit) -> bytes:
    """The folder of `fit --out`."""
    files = {name: downloads.written(write) for name, write in fit_files(fit).items()}
    files["scenario.toml"] = downloads.scenario_file(fit.scenario_of(fit.fullest))
    return downloads.archive(files)


def answers_of(fit: Fit, path: Path) -> list[Any]:
    """For each step from the group's first round on, every agent's answer."""
    return list(fit.panel.opinions[path.rows, path.rounds[0] :].T)
