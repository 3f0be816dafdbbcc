"""The open pages of a class. Messages are taken in batches: act, store, and only then answer."""

import asyncio
import logging
import secrets
import sqlite3
import time
from dataclasses import dataclass, field
from typing import Any

from opinion_model.basics.errors import InputError, whole_number
from opinion_model.classroom import editing
from opinion_model.classroom.answers import Ambiguous
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.odd import odd_answers
from opinion_model.classroom.results import Results
from opinion_model.classroom.reveal import View
from opinion_model.classroom.views import host_view, student_view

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
        self._results = Results(experiment, self._show_hosts)
        self._deadline: float | None = None  # of the countdown
        self._hosts_are_due = False

    async def run(self) -> None:
        self._results.refresh()
        while True:
            batch = [await self.inbox.get()]
            while not self.inbox.empty():
                batch.append(self.inbox.get_nowait())
            try:
                self._take(batch)
            except Exception as error:
                logging.getLogger(__name__).exception("The class could not take some messages.")
                self.experiment.ledger.rollback()
                self.experiment.plan = self.experiment.stored_plan()
                cause = f" ({error})" if isinstance(error, sqlite3.Error) else ""
                for page, _ in batch:
                    page.send({"problem": f"That could not be stored{cause}. Try again."})

    def _take(self, batch: list[tuple[Page, View]]) -> None:
        turn = self.experiment.turn
        replies = [(page, message, self._reply(page, message)) for page, message in batch]
        self.experiment.ledger.commit()
        if any(page.is_host and x.get("do") not in ("host", "look") for page, x in batch):
            if self.experiment.turn != turn:
                self._deadline = None
            self._results.refresh()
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
        elif page.is_host and action != "look":
            self._obey(action, message)
        elif is_new or action != "look":
            raise InputError("This page may not do that.")

    def _obey(self, action: Any, message: View) -> None:
        """What only the host may do."""
        experiment = self.experiment
        if action == "next":
            if message.get("without_odd") and message.get("turn") == list(experiment.turn):
                self._leave_out_odd(only_round=experiment.turn.round)
            experiment.advance(message.get("turn"))
        elif action == "back":
            experiment.go_back(message.get("turn"))
        elif action == "countdown":
            seconds = whole_number("seconds", message.get("seconds"), 0, 3600)
            is_running = seconds and experiment.turn.is_open
            self._deadline = time.monotonic() + seconds if is_running else None
        elif action == "simulate":
            experiment.add_simulated(10)
        elif action == "leave_out":
            round, student = (whole_number(x, message.get(x), 1) for x in ("round", "student"))
            experiment.leave_out(round, student, bool(message.get("out")))
        elif action == "leave_out_odd":
            self._leave_out_odd()
        elif action == "add_question":
            editing.add_question(experiment, message.get("question"))
        elif action == "remove_question":
            editing.remove_question(experiment, message.get("number"), message.get("text"))
        elif action == "arrange":
            editing.arrange(experiment, message)
        else:
            raise InputError("This page may not do that.")

    def _leave_out_odd(self, only_round: int | None = None) -> None:
        for round, student in odd_answers(self.experiment):
            if only_round in (None, round):
                self.experiment.leave_out(round, student, True)

    def _show(self, page: Page, reply: View | None = None) -> None:
        view: View = {}
        if page.is_host:
            view = host_view(self.experiment, self._results)
        elif page.student is not None:
            view = student_view(self.experiment, page.student, self._results)
        if view and self._deadline is not None:
            view["seconds_left"] = max(self._deadline - time.monotonic(), 0)
        if view or reply:
            page.send(view | (reply or {}))

    def _show_hosts(self) -> None:
        self._hosts_are_due = False
        for page in self.pages:
            if page.is_host:
                self._show(page)
