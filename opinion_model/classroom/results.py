"""All that follows from the answers: the files, the fits and the slide."""

import asyncio
import logging
from collections.abc import Callable

from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.fits import Fits, Sample, fit_samples, samples_of
from opinion_model.classroom.ledger import REPORT
from opinion_model.classroom.report import report_of
from opinion_model.classroom.reveal import View, networks_of
from opinion_model.classroom.slides import Slides
from opinion_model.classroom.tables import write_tables
from opinion_model.files.atomic import writing

_SECONDS_BETWEEN_TRIES = 3


class Results:
    def __init__(self, experiment: Experiment, on_change: Callable[[], None]) -> None:
        """``on_change`` is called when a fit, or a file that was locked, comes through."""
        self._experiment, self._on_change = experiment, on_change
        self.networks: list[View] | None = None
        self.slide: View | None = None
        self.fits: Fits | None = None
        self.hubs: list[int] = []
        self.misses: dict[int, float] = {}  # each student's last answer, from the truth
        self.ranking: list[float] = []
        self.warning = ""
        self._samples: list[Sample] | None = None
        self._fitting: asyncio.Task[None] | None = None
        self._retry: asyncio.TimerHandle | None = None
        self._report: str | None = None  # while it waits to be written

    def refresh(self) -> None:
        experiment, turn = self._experiment, self._experiment.turn
        self.hubs = [group.hub for group in experiment.groups() if group.hub is not None]
        truth, last = experiment.question.truth, experiment.counted(turn.question, turn.round)
        self.misses = {} if truth is None else {k: abs(x - truth) for k, x in last.items()}
        self.ranking = sorted(self.misses.values())
        if turn.reveal:
            self._reveal()
        else:
            self.networks = None
        self._make_slide()
        self._write()

    def _reveal(self) -> None:
        """The costly parts are made again only when the answers have changed."""
        samples = samples_of(self._experiment)
        if self.networks is None or samples != self._samples:
            self.networks = networks_of(self._experiment, self._experiment.turn.question)
            self.fits, self._samples = None, samples
            if self._fitting is None or self._fitting.done():
                self._fitting = asyncio.create_task(self._fit())

    def _make_slide(self) -> None:
        self.slide = None
        if self.networks is not None:
            slides = Slides(self._experiment, self.networks)
            self.slide = slides.at(self._experiment.turn.reveal, self.fits)

    async def _fit(self) -> None:
        """One at a time, and again if an answer was left out meanwhile."""
        while self.fits is None:
            samples = self._samples
            try:
                fits = await asyncio.to_thread(fit_samples, samples or [])
            except Exception:
                logging.getLogger(__name__).exception("The class's answers could not be fitted.")
                advice = "The fit failed. Try opinion-model fit on the class's files."
                fits = Fits([advice], failed=True)
            if samples is self._samples:
                self.fits = fits
        self._report = report_of(self._experiment, self.fits)
        self._make_slide()
        self._write_again()

    def _write(self) -> None:
        failed = write_tables(self._experiment)
        if self._report is not None:
            try:
                with writing(self._experiment.ledger.folder / REPORT) as file:
                    file.write(self._report.encode(errors="replace"))
                self._report = None
            except OSError:
                failed.append(REPORT)
        self.warning = ""
        if self._retry is not None:
            self._retry.cancel()
        if failed:
            self.warning = (
                f"All is stored, but {', '.join(failed)} cannot be updated. Is it open elsewhere?"
            )
            loop = asyncio.get_running_loop()
            self._retry = loop.call_later(_SECONDS_BETWEEN_TRIES, self._write_again)

    def _write_again(self) -> None:
        self._write()
        self._on_change()
