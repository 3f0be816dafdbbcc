"""The course of the experiment. All its state is in the ledger, so a new process can go on."""

import hashlib
import re
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.classroom.answers import read_answer
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.plan import Question, plan_of
from opinion_model.classroom.seating import first_ties, late_ties

PATHS, PREDICTION, TRUTH, FIT = range(1, 5)  # the steps of the reveal


class Turn(NamedTuple):
    question: int  # from 0
    round: int  # from 1; 0 before the start
    reveal: int  # 0 while the round is open

    @property
    def is_open(self) -> bool:
        return self.round > 0 and not self.reveal


class Experiment:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.seed = ledger, ledger.fact("seed")
        self.plan = plan_of(ledger.fact("plan"), self.seed)

    @property
    def turn(self) -> Turn:
        return Turn(*self.ledger.fact("turn"))

    @property
    def question(self) -> Question:
        return self.plan.questions[self.turn.question]

    def names(self) -> dict[int, str]:
        """As they stand in the files."""
        students = self.ledger.rows("SELECT number, key_hash FROM students")
        return {number: f"{'s' if key else 'simulated'}{number}" for number, key in students}

    def counted(self, question: int, round: int) -> dict[int, float]:
        query = "SELECT student, value FROM counted WHERE question = ? AND round = ?"
        return dict(self.ledger.rows(query, question, round))

    def members(self, network: int) -> list[int]:
        rows = self.ledger.rows("SELECT number FROM students WHERE network = ?", network)
        return [number for (number,) in rows]

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *self.turn, *purpose])

    def _new_student(self, key_hash: str | None) -> int:
        taken = self.ledger.rows("SELECT count(*) FROM students")[0][0]
        if taken >= self.plan.seats:
            raise InputError(f"All {self.plan.seats} seats are taken.")
        self.ledger.put("students", (taken + 1, key_hash, None))
        return int(taken + 1)

    def join(self, key: Any) -> int:
        """The phone makes up its own key, so that joining twice takes one seat."""
        if not isinstance(key, str) or not re.fullmatch("[0-9a-f]{32}", key):
            raise InputError("This page could not join. Reload it.")
        key_hash = hashlib.sha256(key.encode()).hexdigest()
        known = self.ledger.rows("SELECT number FROM students WHERE key_hash = ?", key_hash)
        return int(known[0][0]) if known else self._new_student(key_hash)

    def answer(self, student: int, turn: Any, given: Any) -> None:
        now = self.turn
        if turn != list(now) or not now.is_open:
            raise InputError("That round had closed, so your last message was not counted.")
        value = read_answer(given, self.question)
        self.ledger.put("answers", (now.question, now.round, student, value))

    def leave_out(self, round: int, student: int, out: bool) -> None:
        place = "WHERE question = ? AND round = ? AND student = ?"
        adding = f"INSERT OR IGNORE INTO left_out SELECT * FROM answers {place}"
        query = adding if out else f"DELETE FROM left_out {place}"
        self.ledger.rows(query, self.turn.question, round, student)

    def add_simulated(self, count: int) -> None:
        free = self.plan.seats - len(self.names())
        for _ in range(min(count, max(free, 1))):  # with none free, the first is refused
            self._new_student(None)
        self._simulate()

    def advance(self, seen: Any) -> None:
        """Does nothing unless ``seen`` is the present turn, so a double click moves on once."""
        now = self.turn
        if seen != list(now):
            return
        if now.is_open:
            self._seat(list(self.counted(now.question, now.round)))
        if now.round < self.plan.rounds:
            self._hear(now)
            following = now._replace(round=now.round + 1)
        elif now.reveal < FIT:
            following = now._replace(reveal=now.reveal + 1)
        else:
            is_last = now.question + 1 == len(self.plan.questions)
            following = now if is_last else Turn(now.question + 1, 1, 0)
        last = (len(self.plan.questions) - 1, self.plan.rounds, FIT)
        self.ledger.note(turn=following, finished=following == last)
        self._simulate()

    def _seat(self, answered: list[int]) -> None:
        ledger, rng, networks = self.ledger, self._rng(0), self.plan.networks
        seated = [self.members(k) for k in range(len(networks))]
        waiting = rng.permutation(sorted(set(answered).difference(*seated))).tolist()
        if not any(seated):
            used = len(networks) if len(waiting) >= 2 * len(networks) else 1
            for k in range(used):
                seated[k] = waiting[k::used]
                ledger.put("ties", *first_ties(networks[k], seated[k], rng))
        else:
            for student in waiting:
                k = min((k for k, x in enumerate(seated) if x), key=lambda k: len(seated[k]))
                ties = ledger.rows("SELECT * FROM ties")
                ledger.put("ties", *late_ties(networks[k], student, seated[k], ties, rng))
                seated[k].append(student)
        for k, students in enumerate(seated):
            for student in students:
                ledger.rows("UPDATE students SET network = ? WHERE number = ?", k, student)

    def _hear(self, closing: Turn) -> None:
        """Draws whose answers each student sees in the next round."""
        said, rng = self.counted(closing.question, closing.round), self._rng(1)
        query = "SELECT one, other, network FROM ties JOIN students ON one = number ORDER BY 1, 2"
        heard = [
            (closing.question, closing.round + 1, listener, speaker, said[speaker])
            for one, other, network in self.ledger.rows(query)
            for listener, speaker in ((one, other), (other, one))
            if rng.random() < self.plan.networks[network].listen and speaker in said
        ]
        self.ledger.put("heard", *heard)

    def heard_by(self, student: int) -> list[tuple[float, int]]:
        """In this round, lowest first: each answer, and whether it is a simulated student's."""
        return self.ledger.rows(
            "SELECT value, key_hash IS NULL FROM heard JOIN students ON speaker = number "
            "WHERE question = ? AND round = ? AND listener = ? ORDER BY value",
            *self.turn[:2],
            student,
        )

    def _simulate(self) -> None:
        """Simulated students guess a little low, and then follow the paper's rule."""
        now, question = self.turn, self.question
        if not now.is_open:
            return
        before, width = self.counted(now.question, now.round - 1), question.high - question.low
        truth = question.low + width / 2 if question.truth is None else question.truth
        for (student,) in self.ledger.rows("SELECT number FROM students WHERE key_hash IS NULL"):
            if student in before:
                value = fmean([before[student], *(x for x, _ in self.heard_by(student))])
            else:
                share = self._rng(2, student).lognormal(-0.15, 0.35)
                value = question.low + max(truth - question.low, width / 50) * share
            value = np.clip(round(value, 3 - int(np.log10(width))), question.low, question.high)
            self.ledger.put("answers", (now.question, now.round, student, float(value)))
