"""Questions and seating typed in the browser. They are saved as a file that the command takes."""

import re
from itertools import count, product
from typing import Any

import tomli_w

from opinion_model.basics.errors import InputError, quoted, whole_number
from opinion_model.basics.numerals import read_with
from opinion_model.classroom.answers import number_text
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.plan import FORMAT_VERSION, USUAL_QUESTIONS, plan_of
from opinion_model.files.atomic import writing

_NUMBERS = {"low": "“Lowest answer”", "high": "“Highest answer”", "truth": "“Truth”"}
_ROUND_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},000")


def editable(experiment: Experiment) -> dict[str, Any]:
    """Without the truths, in case the private view is on the projector after all."""
    plan = experiment.plan
    return {
        "questions": [question.text for question in plan.questions],
        "limits": [[question.low, question.high] for question in plan.questions],
        "networks": [network.label for network in plan.networks],
        "group_size": plan.group_size,
        "file": experiment.ledger.fact("questions_file"),
    }


def add_question(experiment: Experiment, typed: Any) -> None:
    if not isinstance(typed, dict) or not all(isinstance(x, str) for x in typed.values()):
        raise InputError("each question needs a text, and the limits low and high.")
    table = {key: text.strip() for key, text in typed.items() if text.strip()}
    for key, label in {"text": "“A new question”", **_NUMBERS}.items():
        if key != "truth" and key not in table:
            raise InputError(f"{label} is empty.")
    numbers = _numbers({key: table[key] for key in _NUMBERS if key in table})
    is_asked = experiment.turn.round or experiment.has_answers_from(0, 1)
    is_chosen = "questions" in experiment.ledger.fact("plan")
    earlier = _questions(experiment) if is_asked or is_chosen else []
    _change(experiment, questions=[*earlier, table | numbers])


def _numbers(texts: dict[str, str]) -> dict[str, float]:
    """2,850 could be two numbers, so the limits and the truth must settle each other."""
    has_decimal_comma = any("," in x and read_with("point", x) is None for x in texts.values())
    readings = {key: _readings(key, text, has_decimal_comma) for key, text in texts.items()}
    choices = [dict(zip(readings, x, strict=True)) for x in product(*readings.values())]
    if not (choices := [x for x in choices if x["low"] < x["high"]]):
        raise InputError("{low} must be below {high}.".format_map(_NUMBERS))
    if not (choices := [x for x in choices if x["low"] <= x.get("truth", x["low"]) <= x["high"]]):
        raise InputError("{truth} must lie between {low} and {high}.".format_map(_NUMBERS))
    for key, text in texts.items():
        if len(values := sorted({x[key] for x in choices})) > 1:
            raise InputError(
                f"{_NUMBERS[key]} could be {' or '.join(map(number_text, values))}. Write "
                f"{quoted(text)} without a mark for thousands, or with two or four decimals."
            )
    return choices[0]


def _readings(key: str, text: str, has_decimal_comma: bool) -> list[float]:
    is_thousands = _ROUND_THOUSANDS.fullmatch(text) and not has_decimal_comma
    marks = ("point",) if is_thousands else ("point", "comma")
    found: set[Any] = {read_with(mark, text) for mark in marks} - {None}
    if "%" in text or not found:
        raise InputError(f"{_NUMBERS[key]} must be a number like 1500 or 1.5, not {quoted(text)}.")
    return [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in found]


def remove_question(experiment: Experiment, number: Any, text: Any) -> None:
    """``text`` guards against a second click, which would hit the next question."""
    questions, now = _questions(experiment), experiment.turn
    number = whole_number("number", number, 0, len(questions) - 1)
    if text != experiment.plan.questions[number].text:
        return
    if (now.round and number <= now.question) or experiment.has_answers_from(number, 1):
        raise InputError("That question has been asked already.")
    if len(questions) == 1:
        raise InputError("Add another question first.")
    _change(experiment, questions=questions[:number] + questions[number + 1 :])


def arrange(experiment: Experiment, typed: dict[str, Any]) -> None:
    if experiment.groups():
        raise InputError("The class has been seated already.")
    _change(experiment, **{key: typed[key] for key in ("networks", "group_size") if key in typed})


def _questions(experiment: Experiment) -> list[Any]:
    return list(experiment.ledger.fact("plan").get("questions", USUAL_QUESTIONS))


def _change(experiment: Experiment, **changes: Any) -> None:
    ledger = experiment.ledger
    before = ledger.fact("plan")
    document = {"format_version": FORMAT_VERSION, **before, **changes}
    plan_of(document, experiment.seed)
    names = (f"questions-{k}.toml" if k > 1 else "questions.toml" for k in count(1))
    # A file that was there before is the lecturer's own.
    free = (name for name in names if not (ledger.folder / name).exists())
    name = ledger.fact("questions_file") or next(free)
    try:
        with writing(ledger.folder / name) as file:
            tomli_w.dump(document, file)
    except OSError as error:
        raise InputError(f"{name} could not be saved ({error.strerror}). Try again.") from None
    if ledger.fact("plan_before_typing") is None:  # so that the same command still resumes
        ledger.note(plan_before_typing=before)
    ledger.note(plan=document, questions_file=name)
    experiment.plan = experiment.stored_plan()
    experiment.go_to(experiment.turn)
