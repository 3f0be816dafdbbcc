"""Answers far from the rest. They never set a chart's axis, and the host may leave them out."""

from statistics import median

from opinion_model.basics.errors import counted
from opinion_model.classroom.experiment import Experiment

_REACH = 7  # median deviations: Tukey's "far out", or 4.7 sd of a normal distribution
_WIDER = 2.13  # a normal distribution's 85% gap, in median deviations
_FEWEST = 4


def usual_range(experiment: Experiment) -> tuple[float, float]:
    """From all first answers, since later ones huddle so close that any dissent would be odd."""
    question = experiment.question
    query = "SELECT value FROM answers WHERE question = ? AND round = 1"
    first = [value for (value,) in experiment.ledger.rows(query, experiment.turn.question)]
    if len(first) < _FEWEST:
        return question.low, question.high
    middle = median(first)
    gaps = sorted(abs(x - middle) for x in first)
    # Where most give one round number, the median gap is 0, and the wider gaps must say more.
    deviation = max(median(gaps), gaps[int(0.85 * (len(gaps) - 1))] / _WIDER)
    deviation = deviation or (question.high - question.low) / 10
    low, high = middle - _REACH * deviation, middle + _REACH * deviation
    if question.low > 0:  # a guess at a size is off by a factor, and never below zero
        low = max(low, middle / (1 + deviation / middle) ** _REACH)
    return low, high


def odd_note(experiment: Experiment) -> str:
    """How many answers to this question are left out, and how many odd ones are not."""
    query = "SELECT 1 FROM counted WHERE question = ? AND value NOT BETWEEN ? AND ?"
    number = experiment.turn.question
    odd = len(experiment.ledger.rows(query, number, *usual_range(experiment)))
    notes = []
    if out := experiment.left_out(number):
        notes.append(f"{counted(out, 'answer')} {'was' if out == 1 else 'were'} left out.")
    if odd:
        notes.append(f"{counted(odd, 'odd answer')} still {'counts' if odd == 1 else 'count'}.")
    return " ".join(notes)


def odd_answers(experiment: Experiment) -> list[tuple[int, int]]:
    """The round and student of each in this question, whether left out or not."""
    query = "SELECT round, student FROM answers WHERE question = ? AND value NOT BETWEEN ? AND ?"
    return experiment.ledger.rows(query, experiment.turn.question, *usual_range(experiment))
