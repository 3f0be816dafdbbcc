"""Questions and seating typed in the browser. They are saved as a file that the command takes."""

from itertools import count
from typing import Any

import tomli_w

from opinion_model.basics.errors import InputError, quoted, whole_number
from opinion_model.basics.numerals import parse_number
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.plan import FORMAT_VERSION, USUAL_QUESTIONS, plan_of
from opinion_model.files.atomic import writing

_NUMBERS = {"low": "The lowest answer", "high": "The highest answer", "truth": "The truth"}


def editable(experiment: Experiment) -> dict[str, Any]:
    """Without the truths, in case the private view is on the projector after all."""
    plan = experiment.plan
    return {
        "questions": [question.text for question in plan.questions],
        "networks": [network.label for network in plan.networks],
        "group_size": plan.group_size,
        "file": experiment.ledger.fact("questions_file"),
    }


def add_question(experiment: Experiment, typed: Any) -> None:
    if not isinstance(typed, dict) or not all(isinstance(x, str) for x in typed.values()):
        raise InputError("each question needs a text, and the limits low and high.")
    table = {key: text.strip() for key, text in typed.items() if text.strip()}
    for key in [key for key in _NUMBERS if key in table]:
        table[key] = _number(_NUMBERS[key], table[key])
    _change(experiment, questions=[*_questions(experiment), table])


def _number(name: str, text: str) -> float:
    value = None if "%" in text else parse_number(text)
    # 1.000 is a thousand in much of the world.
    if value is None or (text[-4:-3] == "." and parse_number(text.replace(".", ",")) is None):
        raise InputError(
            f"{name} must be a number that reads one way, like 1500 or 1.5, not {quoted(text)}."
        )
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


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
    names = (f"questions{f'-{k}' * (k > 1)}.toml" for k in count(1))
    # A file that was there before is the lecturer's own.
    name = ledger.fact("questions_file") or next(
        x for x in names if not (ledger.folder / x).exists()
    )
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
