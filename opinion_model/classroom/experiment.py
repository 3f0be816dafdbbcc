"""The course of the experiment. All its state is in the ledger, so a new process can go on."""

import hashlib
import re
from collections import defaultdict
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.classroom.answers import read_answer
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.plan import Plan, Question, plan_of
from opinion_model.classroom.seating import Group, groups_of, seat, unseat

PATHS, FORECAST, TRUTH, VERDICT = range(1, 5)  # the steps of the reveal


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
        self.plan = self.stored_plan()

    def stored_plan(self) -> Plan:
        document = self.ledger.fact("plan")
        if not self.ledger.fact("undivided"):
            return plan_of(document, self.seed)
        plan = plan_of({"group_size": 1000, **document}, self.seed)
        return replace(plan, networks=[replace(x, hub_listen=x.listen) for x in plan.networks])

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

    def left_out(self, question: int) -> int:
        query = "SELECT * FROM answers INTERSECT SELECT * FROM left_out WHERE question = ?"
        return len(self.ledger.rows(query, question))

    def groups(self) -> list[Group]:
        return groups_of(self.ledger, self.plan)

    def has_answers_from(self, question: int, round: int) -> bool:
        """Whether a real student has answered that round, or a later one."""
        query = (
            "SELECT 1 FROM answers JOIN students ON student = number "
            "WHERE (question, round) >= (?, ?) AND key_hash IS NOT NULL LIMIT 1"
        )
        return bool(self.ledger.rows(query, question, round))

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *self.turn, *purpose])

    def _new_student(self, key_hash: str | None) -> int:
        taken = self.ledger.rows("SELECT count(*) FROM students")[0][0]
        if taken >= self.plan.seats:
            raise InputError(f"All {self.plan.seats} seats are taken.")
        self.ledger.put("students", (taken + 1, key_hash, None, None, None))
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
            seat(self.ledger, self.plan, list(self.counted(now.question, now.round)), self._rng(0))
        if now.round < self.plan.rounds:
            self._hear(now)
            following = now._replace(round=now.round + 1)
        elif now.reveal < VERDICT:
            following = now._replace(reveal=now.reveal + 1)
        else:
            is_last = now.question + 1 == len(self.plan.questions)
            following = now if is_last else Turn(now.question + 1, 1, 0)
        self.go_to(following)
        self._simulate()

    def go_back(self, seen: Any) -> None:
        """No student's answer is lost. Seats are drawn anew unless somebody has used theirs."""
        now = self.turn
        if seen != list(now) or not now.round:
            return
        if now.reveal:
            before = now._replace(reveal=now.reveal - 1)
        elif now.round > 1 or not now.question:
            before = now._replace(round=now.round - 1)
        else:
            before = Turn(now.question - 1, self.plan.rounds, VERDICT)
        if now.is_open:
            simulated = "student IN (SELECT number FROM students WHERE key_hash IS NULL)"
            query = f"DELETE FROM answers WHERE question = ? AND round = ? AND {simulated}"
            self.ledger.rows(query, now.question, now.round)
        if before.is_open and not self.has_answers_from(before.question, before.round + 1):
            unseat(self.ledger, list(before))
            self.ledger.rows("DELETE FROM heard WHERE (question, round) > (?, ?)", *before[:2])
        self.go_to(before)

    def go_to(self, turn: Turn) -> None:
        last = (len(self.plan.questions) - 1, self.plan.rounds, VERDICT)
        self.ledger.note(turn=turn, finished=turn == last)

    def _hear(self, closing: Turn) -> None:
        """Draws whose answers each student sees in the next round."""
        said, rng, groups = self.counted(*closing[:2]), self._rng(1), self.groups()
        networks = {x: self.plan.networks[one.network] for one in groups for x in one.students}
        hubs = {group.hub for group in groups}
        if not self.ledger.fact("undivided"):  # a hub who misses a round stands by their last word
            for round in range(closing.round - 1, 0, -1):
                earlier = self.counted(closing.question, round)
                said = {x: value for x, value in earlier.items() if x in hubs} | said
        voices = defaultdict(list)
        for one, other in sorted(tie for group in groups for tie in group.ties):
            for listener, speaker in ((one, other), (other, one)):
                chance = networks[one].hub_listen if speaker in hubs else networks[one].listen
                if rng.random() < chance and speaker in said:
                    voices[listener].append(speaker)
        place, most = (closing.question, closing.round + 1), self.plan.group_size
        self.ledger.rows("DELETE FROM heard WHERE question = ? AND round = ?", *place)
        for listener, speakers in voices.items():
            # Late joiners can swell a group past its size.
            shown = rng.permutation(speakers)[:most].tolist() if len(speakers) > most else speakers
            self.ledger.put("heard", *((*place, listener, x, said[x]) for x in shown))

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
