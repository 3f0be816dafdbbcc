"""What a study has found, and its folder."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opinion_model.api.finals import FinalTables
from opinion_model.basics.errors import InputError, unknown
from opinion_model.batch import folders
from opinion_model.batch.finals import read_final
from opinion_model.batch.measure_files import TABLE, read_arm_tables
from opinion_model.batch.studies import beside, table_blocks
from opinion_model.building.arms import Study
from opinion_model.core.measures import EFFECT_FIGURES, END, FIGURES, measure_and_group
from opinion_model.display.effects import Mark, Point, StudyFindings, describe_study
from opinion_model.files.own_csv import damaged, frame_of, read_csv, write_csv
from opinion_model.measuring.records import stored_titles

if TYPE_CHECKING:
    import pandas as pd

EFFECTS, FIGURE = "effects.csv", "effects.png"


class Comparison(StudyFindings, FinalTables):
    """What `compare` returns. Print it for a report, or call `plot`.

    ``effects`` has each arm's effect on each measure, and ``measures`` each arm's own figures.
    ``verdict`` says whether the exact effects agree, and ``notes`` what to keep in mind.

    Example:
        >>> study = compare("karate", {"ban": [{"at": 3, "silence": "33"}]}, 100, 1, steps=40)
        >>> study.arms, round(study.effects["predicted"].item(), 4)
        (['baseline', 'ban'], -0.0262)
    """

    _repr_pretty_ = FinalTables._shown_with_notes

    def __init__(self, study: Study, runs: Callable[[], pd.DataFrame], **found: Any) -> None:
        varied_in = {column: axis.arm for column, axis in study.axes.items()}
        super().__init__(arms=study.names, vary=study.grid.vary, _varied_in=varied_in, **found)
        self._study, self._runs, self.engine = study, runs, "batch"
        self._first_runs: Callable[[], Point] | None = None

    @staticmethod
    def load(folder: str | PathLike[str]) -> Comparison:
        """The study that ``compare --out`` or ``compare(out=…)`` saved."""
        manifest, path = folders.open_finished(folder, "compare"), Path(folder)
        try:
            study, summary = Study.of_stored(manifest["settings"]), manifest["summary"]
            names, size = study.names, study.grid.size
            measures = read_arm_tables(path / TABLE, names, size, FIGURES)
            effects = read_arm_tables(path / EFFECTS, names[1:], size, EFFECT_FIGURES)
            points = []
            for k, point in enumerate(summary["points"]):
                marks = [[Mark(*mark) for mark in arm] for arm in point["events"]]
                tables = measures[k], effects[k], point["worth"], marks
                points.append(Point(study.grid.cells(k), point["runs"], *tables))
            found = {"_heading": summary["heading"], "_described": summary["arms"]}
            found |= {"verdict": summary["verdict"], "_steps": manifest["settings"]["steps"]}
        except (KeyError, TypeError, IndexError) as error:
            raise damaged(path / "manifest.json", error) from None
        found |= {"seed": manifest["seed"], "notes": folders.stored_notes(manifest)}
        texts = ["arm", *study.grid.text_columns]
        runs = partial(read_csv, path / "runs.csv", ["run", "value", "steps"], texts)
        result = Comparison(study, runs, _titles=stored_titles(manifest), _points=points, **found)
        result.engine = manifest.get("engine", "batch")
        result._final_table = partial(read_final, path, manifest)
        return result

    def _save(self, folder: folders.ResultFolder, **more: Any) -> None:
        """``more`` goes in the manifest."""
        from opinion_model.display.plots.style import save_figure

        for name, of_effects in ((TABLE, False), (EFFECTS, True)):
            with folder.writing(name) as file:
                write_csv(file, table_blocks(self._study, self._points, of_effects))
        with folder.writing(FIGURE) as file:
            save_figure(self._figure(list(self._titles), shown=False), file, "png")
        points = [{"runs": x.runs, "worth": x.worth, "events": x.marks} for x in self._points]
        summary = {"heading": self._heading, "arms": self._described, "verdict": self.verdict}
        folder.finish(summary | {"points": points}, engine=self.engine, notes=self.notes, **more)

    @property
    def effects(self) -> pd.DataFrame:
        """Each arm less the baseline, by step and at the end: effects.csv."""
        return frame_of(table_blocks(self._study, self._points, of_effects=True))

    @property
    def measures(self) -> pd.DataFrame:
        """Each arm's mean, sd, interval and theory, by step and at the end: measures.csv."""
        return frame_of(table_blocks(self._study, self._points, of_effects=False))

    def to_frame(self) -> pd.DataFrame:
        """One row for each run of each arm, as in runs.csv."""
        return self._runs()

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model compare --json`` prints."""
        effects, pairing, measures = [], [], []
        for number, point in enumerate(self._points):
            row = partial(beside, self._study, number)
            for arm, table in enumerate(point.measures):
                measures += [row(arm, {"measure": x, **y}) for x, y in table.to_dict().items()]
            for arm, table in enumerate(point.effects, 1):
                for name, worth in zip(table.names, point.worth[arm - 1], strict=True):
                    effects.append(row(arm, {"measure": name, "step": END, **table.at_end(name)}))
                    pairing.append(row(arm, {"measure": name, "worth": worth}))
        return {
            "seed": self.seed,
            "runs": max(point.runs for point in self._points),
            "arms": self.arms,
            "effects": effects,
            "pairing": pairing,
            "measures": measures,
            "verdict": self.verdict,
            "notes": self.notes,
            "engine": self.engine,
        }

    def _figure(self, measures: list[str], shown: bool) -> Any:
        from opinion_model.display.plots.effects import effects_figure

        first_runs = None
        if self._first_runs and not len(self._points[0].measures[0].steps):
            with suppress(InputError):  # a measure of the end need not work on the way
                first_runs = self._first_runs()
        return effects_figure(self, measures, first_runs, shown)

    def plot(self, ax: Any = None, measure: str | None = None) -> Any:
        """Draw the arms' curves and their effects, and return the figure.

        Given ``ax``, draw only the effects at the end, there. Given the name of a ``measure``,
        draw only that.
        """
        from opinion_model.display.plots.effects import plot_effects

        names = list(self._titles) if measure is None else [measure_and_group(measure)[0]]
        if names[0] not in self._titles:
            raise unknown("measure", measure, self._titles)
        return self._figure(names, shown=True) if ax is None else plot_effects(self, names[0], ax)

    def __str__(self) -> str:
        return describe_study(self)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.arms)}, seed={self.seed}>"
