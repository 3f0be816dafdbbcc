"""Fitting a visitor's observations."""

from collections.abc import Mapping
from typing import Any

from opinion_model.app import quotas
from opinion_model.app.wire import Message
from opinion_model.basics.errors import InputError, quoted
from opinion_model.building.settings import words
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.files.sources import Upload
from opinion_model.fitting import report
from opinion_model.fitting.checks import Path
from opinion_model.fitting.fitter import Fit, Progress, fit_panel
from opinion_model.fitting.reading import observations_of, read_panel

_READING = (
    *("id_column", "group_column", "round_columns", "opinion_column", "opinion_map"),
    *("sheet", "missing", "where", "decimal", "encoding"),
)


def fit_upload(
    file: Upload, choices: Mapping[str, Any], shown: Scenario, progress: Progress
) -> Fit:
    if len(file.content) > quotas.UPLOAD_BYTES:
        raise InputError(f"the page takes files of up to {quotas.UPLOAD_BYTES // 10**6} MB.")
    options = dict(choices)
    free, scale, ties = (
        options.pop(*x) for x in (("free", "listen"), ("scale", "sd"), ("ties", ""))
    )
    for name in options.keys() - set(_READING):
        raise InputError(f"{quoted(name)} is not a way of reading observations.")
    on_screen = ties == "screen"
    if not ties:
        # A generated network's ids are 1, 2, 3 …, which other people's match by chance.
        ids, known = set(observations_of(file, options)[0].ids), set(shown.ids)
        is_generated = "generator" in recipe_of(shown).settings
        on_screen = ids == known if is_generated else bool(ids & known)
    panel = read_panel(file, shown if on_screen else None, options, scale, 0)
    if on_screen:
        panel.notes.insert(0, f"The ties are those on screen, of {quoted(shown.name)}.")
    return fit_panel(panel, words("free", free), 0, progress)


def fit_view(fit: Fit) -> Message:
    lines = ("rounds", "observed", "expected", "low", "high")
    return {
        "heading": report.heading(fit),
        "estimates": report.estimate_rows(fit),
        "checks": report.check_rows(fit),
        "models": fit.models,
        "verdict": fit.verdict,
        "notes": fit.notes,
        "fullest": [path.group for path in fit.paths].index(fit.fullest.group),
        "paths": [
            {"group": path.group, **{line: getattr(path, line).tolist() for line in lines}}
            for path in fit.paths
        ],
    }


def answers_of(fit: Fit, path: Path) -> list[Any]:
    """For each step from the group's first round on, every agent's answer."""
    return list(fit.panel.opinions[path.rows, path.rounds[0] :].T)
