"""What a lecturer asks, in which networks, and for how many rounds."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from opinion_model.basics.errors import InputError, quoted, unknown, whole_number
from opinion_model.basics.ranges import in_range
from opinion_model.building.generators import generator_defaults
from opinion_model.building.recipe import build
from opinion_model.building.scenario_files import parse_toml
from opinion_model.building.settings import checked
from opinion_model.core.stream import choose_seed
from opinion_model.files.sources import decode, naming, read_bytes

FORMAT_VERSION = 1
USUAL_QUESTIONS = [{"dots": True}]
_GROWING = ("ring", "star", "complete", "watts-strogatz", "barabasi-albert", "erdos-renyi")


@dataclass(frozen=True)
class Question:
    text: str
    low: float
    high: float
    truth: float | None
    unit: str = ""
    dots: bool = False

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Network:
    label: str
    listen: float
    hub_listen: float  # the chance that a star's hub is heard
    shape: dict[str, Any]  # a generator's settings, but for its size


@dataclass(frozen=True)
class Plan:
    questions: list[Question]
    networks: list[Network]
    rounds: int
    seats: int
    group_size: int


def read_document(path: str | None) -> dict[str, Any]:
    """The file's content, checked."""
    if path is None:
        return {}
    with naming(path):
        text, notes = decode(read_bytes(Path(path)), has_option=False)
        for note in notes:
            print(f"{path}: {note}", file=sys.stderr)
        document = parse_toml(text)
        plan_of(document, choose_seed(document.get("seed"), 0))
    return document


def plan_of(document: dict[str, Any], seed: int) -> Plan:
    if whole_number("format_version", document.get("format_version", 1), 1) > FORMAT_VERSION:
        raise InputError("it is from a newer opinion-model. Upgrade to open it.")
    keys = ("format_version", "questions", "networks", "listen", "rounds", "seats", "seed")
    _check_keys(document, (*keys, "group_size", "hub_listen"))
    asked, shapes = document.get("questions", USUAL_QUESTIONS), document.get("networks", ["ring"])
    if not (isinstance(asked, list) and asked and all(isinstance(x, dict) for x in asked)):
        raise InputError("each question needs a table of its own, headed [[questions]].")
    if not isinstance(shapes, list) or len(shapes) not in (1, 2):
        raise InputError('networks must list one or two, as in networks = ["star", "ring"].')
    networks = [_network(shape, document) for shape in shapes]
    if len({network.label for network in networks}) < len(networks):
        raise InputError("the two networks need different names. Give each a label.")
    return Plan(
        questions=[_question(table, seed + 7919 * k) for k, table in enumerate(asked)],
        networks=networks,
        rounds=whole_number("rounds", document.get("rounds", 3), 2, 20),
        seats=whole_number("seats", document.get("seats", 400), 2, 1000),
        group_size=whole_number("group_size", document.get("group_size", 12), 3, 1000),
    )


def _check_keys(table: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in table.keys() - set(known):
        raise unknown("key", key, known)


def _question(table: dict[str, Any], seed: int) -> Question:
    _check_keys(table, ("text", "low", "high", "truth", "unit", "dots"))
    if dots := table.get("dots", False):
        count = 180 + seed % 240 if dots is True else whole_number("dots", dots, 10, 1000)
        usual = {"text": "How many dots are there?", "low": 1, "high": 2000, "unit": "dots"}
        table = {**usual, **table, "truth": count}
    text = table.get("text")
    if not (isinstance(text, str) and text.strip() and {"low", "high"} <= table.keys()):
        raise InputError("each question needs a text, and the limits low and high.")

    def number(key: str) -> float:
        if isinstance(table[key], bool) or not isinstance(table[key], int | float):
            raise InputError(f"{key} must be a number without quotes, not {quoted(table[key])}.")
        return float(in_range("opinion", table[key], lambda _: key))

    low, high, truth = number("low"), number("high"), number("truth") if "truth" in table else None
    if low >= high:
        raise InputError(f"{quoted(text)} needs low below high.")
    if truth is not None and not low <= truth <= high:
        raise InputError(f"{quoted(text)} needs its truth between low and high.")
    return Question(text, low, high, truth, str(table.get("unit", "")), bool(dots))


def _network(given: Any, document: dict[str, Any]) -> Network:
    shape = dict(given) if isinstance(given, dict) else {"generator": given}
    if shape.get("generator") not in _GROWING:
        raise unknown("network", shape.get("generator"), _GROWING)
    label = str(shape.pop("label", shape["generator"]))
    hub_listen = _chance("hub_listen", document.get("hub_listen", shape.get("listen", 1)))
    listen = _chance("listen", shape.pop("listen", document.get("listen", 0.7)))
    own = generator_defaults(shape["generator"]).keys() - {"size", "network_seed"}
    _check_keys(shape, ("generator", "label", "listen", *sorted(own)))
    if shape["generator"] == "ring":
        shape.setdefault("neighbours", 4)
    build({**shape, "size": 100})
    return Network(label, listen, hub_listen, shape)


def _chance(name: str, given: Any) -> float:
    if not isinstance(given, list | dict):
        with suppress(InputError):
            return float(checked({"listen": given})["listen"])
    raise InputError(f"{name} must be one number from 0 to 1, not {quoted(given)}.")
