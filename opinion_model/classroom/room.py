"""The open pages of a class. Messages are taken in batches: act, store, and only then answer."""

import asyncio
import logging
import secrets
import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from opinion_model.basics.errors import InputError, whole_number
from opinion_model.classroom.answers import Ambiguous
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.reveal import View, fit_sentences, networks_of
from opinion_model.classroom.tables import write_tables
from opinion_model.classroom.views import Reveal, host_view, student_view

_SECONDS_BETWEEN_COUNTS = 0.2
_PAGES_EACH = 4


@dataclass(eq=False)
class Page:
    student: int | None = None
    is_host: bool = False
    outbox: asyncio.Queue[View] = field(default_factory=lambda: asyncio.Queue(8))

    def send(self, message: View) -> None:
        """Each view is whole, so a page that falls behind can do without the older ones."""
        if self.outbox.full():
            self.outbox.get_nowait()
        self.outbox.put_nowait(message)


class Room:
    def __init__(self, experiment: Experiment, invitation: View) -> None:
        self.experiment, self._invitation = experiment, invitation
        self.pages: list[Page] = []
        self.inbox: asyncio.Queue[tuple[Page, View]] = asyncio.Queue()
        self._reveal: Reveal = None
        self._fit: asyncio.Future[list[str]] | None = None
        self._fitted: Any = None  # the answers that it is about
        self._hosts_are_due, self._warning = False, ""

    async def run(self) -> None:
        self._refresh()
        while True:
            batch = [await self.inbox.get()]
            while not self.inbox.empty():
                batch.append(self.inbox.get_nowait())
            try:
                self._take(batch)
            except Exception as error:
                logging.getLogger(__name__).exception("The class could not take some messages.")
                self.experiment.ledger.rollback()
                cause = f" ({error})" if isinstance(error, sqlite3.Error) else ""
                for page, _ in batch:
                    page.send({"problem": f"That could not be stored{cause}. Try again."})

    def _take(self, batch: list[tuple[Page, View]]) -> None:
        replies = [(page, message, self._reply(page, message)) for page, message in batch]
        self.experiment.ledger.commit()
        if any(page.is_host and x.get("do") not in ("host", "look") for page, x in batch):
            self._refresh()
            for page in self.pages:
                self._show(page)
        for page, message, reply in replies:
            self._show(page, reply | {"answered_to": message.get("do")})
        if not self._hosts_are_due:
            self._hosts_are_due = True
            asyncio.get_running_loop().call_later(_SECONDS_BETWEEN_COUNTS, self._show_hosts)

    def _reply(self, page: Page, message: View) -> View:
        try:
            self._act(page, message.get("do"), message)
        except Ambiguous as error:
            return {"problem": str(error), "choices": error.choices}
        except InputError as error:
            return {"problem": str(error)}
        return {}

    def _act(self, page: Page, action: Any, message: View) -> None:
        experiment, is_new = self.experiment, not page.is_host and page.student is None
        if is_new and action == "join":
            page.student = experiment.join(message.get("key"))
            for older in [x for x in self.pages if x.student == page.student][:-_PAGES_EACH]:
                older.student = None
                older.send({"replaced": True})
        elif is_new and action == "host":
            given = str(message.get("secret")).encode(errors="replace")
            if not secrets.compare_digest(given, experiment.ledger.fact("secret").encode()):
                raise InputError(
                    "This is not the host's link. Open the one that the command printed."
                )
            page.is_host = True
            page.send({"invitation": self._invitation})
        elif page.student is not None and action == "answer":
            experiment.answer(page.student, message.get("turn"), message.get("answer"))
        elif page.is_host and action == "next":
            experiment.advance(message.get("turn"))
        elif page.is_host and action == "simulate":
            experiment.add_simulated(10)
        elif page.is_host and action == "leave_out":
            round, student = (whole_number(x, message.get(x), 1) for x in ("round", "student"))
            experiment.leave_out(round, student, bool(message.get("out")))
        elif is_new or action != "look":
            raise InputError("This page may not do that.")

    def _refresh(self) -> None:
        """After the host has acted: the files, and what the reveal shows."""
        experiment, self._warning = self.experiment, ""
        try:
            write_tables(experiment)
        except OSError as error:  # as when a spreadsheet holds the file open
            self._warning = (
                f"The answers are stored, but a CSV file is out of date: {error.strerror}."
            )
        self._reveal = networks_of(experiment) if experiment.turn.reveal else None
        answers = (
            experiment.ledger.rows("SELECT * FROM counted") if experiment.turn.reveal else None
        )
        if self._warning or answers is None:
            self._fit = self._fitted = None
        elif answers != self._fitted:
            work = asyncio.to_thread(fit_sentences, experiment.ledger.folder)
            self._fit, self._fitted = asyncio.ensure_future(work), answers
            self._fit.add_done_callback(lambda _: self._show_hosts())

    def _fit_sentences(self) -> list[str] | None:
        if self._fit is None or not self._fit.done():
            return None
        with suppress(Exception, asyncio.CancelledError):
            return self._fit.result()
        return ["The fit failed. Try opinion-model fit on the class's files."]

    def _show(self, page: Page, reply: View | None = None) -> None:
        view: View = {}
        if page.is_host:
            view = host_view(self.experiment, self._reveal, self._fit_sentences())
            view["warning"] = self._warning
        elif page.student is not None:
            view = student_view(self.experiment, page.student, self._reveal)
        if view or reply:
            page.send(view | (reply or {}))

    def _show_hosts(self) -> None:
        self._hosts_are_due = False
        for page in self.pages:
            if page.is_host:
                self._show(page)
