"""What each screen is sent. A student's view is all that their phone ever learns."""

from bisect import bisect_right
from typing import Any

from opinion_model.classroom.editing import editable
from opinion_model.classroom.experiment import TRUTH, VERDICT, Experiment, Turn
from opinion_model.classroom.odd import odd_answers, odd_note
from opinion_model.classroom.plan import Plan
from opinion_model.classroom.results import Results
from opinion_model.classroom.reveal import View


def _common(plan: Plan, turn: Turn) -> View:
    question = plan.questions[turn.question]
    view: View = {"turn": turn, "rounds": plan.rounds, "questions": len(plan.questions)}
    if turn.round:
        shown = ("text", "low", "high", "unit", "dots")
        view["question"] = {name: getattr(question, name) for name in shown}
    if turn.reveal >= TRUTH:
        view["truth"] = question.truth
    return view


def student_view(experiment: Experiment, student: int, results: Results) -> View:
    turn = experiment.turn
    view = _common(experiment.plan, turn)
    query = "SELECT round, value FROM answers WHERE question = ? AND student = ?"
    own = dict(experiment.ledger.rows(query, turn.question, student))
    view["path"] = [own.get(round + 1) for round in range(turn.round)]
    if turn.is_open and turn.round > 1:
        view["heard"] = experiment.heard_by(student)
    if turn.reveal >= TRUTH and student in results.misses:
        further = len(results.ranking) - bisect_right(results.ranking, results.misses[student])
        view["closer_than"] = [further, len(results.ranking) - 1]
    for network in results.networks if results.networks and turn.reveal == VERDICT else ():
        if student in network["students"]:
            influences = network["influence"]
            view["network"] = network["shape"]
            view["influence"] = influences[network["students"].index(student)]
            view["equal_share"] = 1 / sum(x is not None for x in influences)
    return view


def host_view(experiment: Experiment, results: Results) -> View:
    ledger, turn = experiment.ledger, experiment.turn
    joined, real = ledger.rows("SELECT count(*), count(key_hash) FROM students")[0]
    answers: list[Any] = ledger.rows(
        "SELECT round, student, value, (question, round, student, value) IN left_out "
        "FROM answers WHERE question = ? ORDER BY round DESC, value",
        turn.question,
    )
    return _common(experiment.plan, turn) | {
        "joined": joined,
        "simulated": joined - real,
        "answered": sum(answer[0] == turn.round for answer in answers),
        "answers": answers,
        "listen": sorted({network.listen for network in experiment.plan.networks}),
        "odd": odd_answers(experiment),
        "odd_note": odd_note(experiment),
        "hubs": results.hubs,
        "plan": editable(experiment),
        "networks": results.networks,
        "slide": results.slide,
        "fit": results.fits and results.fits.sentences,
        "warning": results.warning,
    }
