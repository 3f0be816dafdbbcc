"""The data of agents, links and the model.

Everything that an agent holds is in ``state``, with a row for each slot and a column for each
agent. NaN marks an attribute that has not been set.
"""

from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

from opinion_model.basics.rules import TRAITS
from opinion_model.engines.class_measures import measure
from opinion_model.engines.dials import Dial, dials_of
from opinion_model.engines.holder import UnlessTaken

from . import lists, numbers
from .facts import Facts, NotCompiled, Unsettled, Value, known
from .kinds import AGENT, BOOL, FLOAT, INT, LINK, MIXED, NONE, NUMBERS, Kind, List, Maybe, Span
from .labels import is_label
from .world import FLAGS, LISTED, NO_COINS, ROWS
from .writer import Writer

MODEL, RANDOM, SCENARIO, WIRING, ABSENT = (type("Part", (), {})() for _ in range(5))
TIE_FIELDS = ("links", "untied links")  # in the state only if agents tie or untie
_NOT_COMPILED = {
    "name": "names are not compiled. Tell agents apart by unique_id, or by a dial from a column",
    "rng": "NumPy's generator is not compiled. Draw from self.random",
    "pos": "agents have no pos here",
}


class Field(NamedTuple):
    row: int
    kind: Kind


def layout(facts: Facts) -> dict[str, Field]:
    fields = {x: Field(row, facts.kinds.get(("field", x), FLOAT)) for row, x in enumerate(ROWS)}
    row = len(ROWS)
    for key, kind in facts.kinds.items():
        if isinstance(key, tuple) and key[0] == "field" and key[1] not in fields:
            fields[key[1]], row = Field(row, kind), row + max(len(kind.slots), 1)
    return fields


def coins(facts: Facts, rule: str) -> int:
    """Listing all live links at once is the fastest, where nothing can change them in a step."""
    may_change = facts.has("ties") or facts.has("tie", "probability") or facts.has("tie", "is_live")
    if facts.has("heard") and not may_change and not TRAITS[rule].in_pairs:
        return LISTED
    return FLAGS if facts.has("heard") or facts.has("is_live") else NO_COINS


def on_class(agent_class: type, name: str) -> Any:
    found = next((vars(x)[name] for x in agent_class.__mro__ if name in vars(x)), ABSENT)
    if type(found) is UnlessTaken:
        found = found.meaning_for(agent_class, ABSENT)
    if type(found) is measure:
        return ABSENT
    return found.default if type(found) is Dial else found


def is_simple(thing: Any) -> bool:
    if type(thing) is float:
        return thing == thing  # in the state, NaN stands for no value
    return (
        thing is None or type(thing) in (bool, int) or (is_label(thing) and type(thing) is not dict)
    )


class Fields:
    def __init__(self, code: Writer, classes: list[type], rule: str) -> None:
        self.code, self.classes, self.rule = code, classes, rule
        self.dials = {name for agent_class in classes for name in dials_of(agent_class)}
        self.is_shifted = False  # inside a method that is keeping_digits
        self.is_creating = False  # inside __init__
        self.is_made = True  # not before super().__init__()
        # The agent's own dials are read before its turn, so that a short `if` needs no jump.
        self.read_early: dict[str, str] = {}

    def is_field(self, name: str) -> bool:
        """Rather than a constant that is the same for all."""
        things = [on_class(agent_class, name) for agent_class in self.classes]
        differs = any(thing is not things[0] for thing in things)
        if name in ROWS or name in self.dials or ("assigned", name) in self.code.facts.noted:
            return True
        return things[0] is ABSENT or (differs and all(is_simple(x) or x is ABSENT for x in things))

    def _field(self, name: str) -> Field:
        """With what the classes give it to begin with."""
        facts = self.code.facts
        if name in _NOT_COMPILED:
            raise NotCompiled(_NOT_COMPILED[name])
        if name in ROWS or name in self.dials:
            self.check_is_made()
        for thing in [0.0] if name in ROWS else [on_class(x, name) for x in self.classes]:
            if thing is not ABSENT and not is_simple(thing):
                raise NotCompiled(f"{name} stands on the class too. Set it only in start()")
            if name in self.dials and isinstance(thing, Integral) and name not in facts.whole_dials:
                facts.widen(("field", name), MIXED)
            elif thing is not ABSENT:
                value = facts.label(thing) if is_label(thing) else None
                kind = NONE if thing is None else (value or numbers.literal(thing)).kind
                facts.widen(("field", name), kind)
        if ("field", name) not in facts.kinds:
            raise Unsettled
        return layout(facts)[name]

    def _cell(self, agent: Value, row: int) -> str:
        return f"state[{row} * agents + {agent.text}]"

    def is_set(self, agent: Value, name: str) -> Value:
        try:
            cell = self._cell(agent, self._field(name).row)
        except Unsettled:
            return numbers.literal(False)
        return Value(BOOL, (self.code.hold(f"not math.isnan({cell})"),))

    def read(self, agent: Value, name: str) -> Value:
        code, (row, kind) = self.code, self._field(name)
        if name not in ROWS and any(on_class(x, name) is ABSENT for x in self.classes):
            code.require(self.is_set(agent, name).text)
        cells = [self._cell(agent, row + k) for k in range(len(kind.slots))]
        if agent.text == "me" and name in self.dials and ("assigned", name) not in code.facts.noted:
            early = {f"dial{row + k}": cell for k, cell in enumerate(cells)}
            self.read_early, cells = self.read_early | early, list(early)
        pairs = zip(cells, kind.slots, strict=True)
        return lists.loaded(code, kind, [x if slot == "f" else f"int({x})" for x, slot in pairs])

    def write(self, agent: Value, name: str, value: Value) -> None:
        code = self.code
        if name in ("model", "links", "unique_id", "origin", "first_offset"):
            raise NotCompiled(f"{name} cannot be set. To cut a tie, use self.untie(other)")
        if name in ROWS:
            value = numbers.number(code, value)
        code.facts.note("assigned", name)
        if name in ("offset", "next_offset") and agent.text != "me":
            code.facts.note("moves others")
        code.facts.widen(("field", name), lists.storable(value).kind)
        row, kind = self._field(name)
        lists.check_keepable(kept := kind.kind if isinstance(kind, Maybe) else kind)
        if isinstance(kept, List):
            code.facts.mark(kept, "kept")
        slots = lists.converted(code, value, kind) or ["0"]
        for k, (slot, view) in enumerate(zip(slots, kind.slots or "i", strict=True)):
            if name == "offset" and code.facts.has("mean"):
                code.line(f"if {self._cell(agent, row)} != {slot}: world.mean[0] = nan")
            # A next opinion is checked once, at the end of the step.
            check = {"next_offset": "", "offset": "finite"}.get(name, "not_nan")
            code.line(f"{self._cell(agent, row + k)} = {check if view == 'f' else ''}({slot})")

    def of_agent(self, agent: Value, name: str) -> Value | None:
        """What Mesa and the model give every agent."""
        if name in ("model", "random", "unique_id", "origin"):
            self.check_is_made()
        if name in ("model", "random"):
            return known(MODEL if name == "model" else RANDOM)
        if name == "unique_id":
            return Value(INT, (self.code.hold(f"{agent.text} + 1"),))
        if name == "origin":
            return Value(FLOAT, ("world.origin",))
        if name == "rng":
            raise NotCompiled(_NOT_COMPILED[name])
        if name != "links":
            return None
        self.check_is_built()
        if self.code.facts.has("ties"):
            place = self.code.hold(f"int({self._cell(agent, self.ties_row())})")
            return Value(self._links_at(TIE_FIELDS[0]), (place,))
        first = self.code.hold(f"starts[{agent.text}]")
        return Value(Span(LINK), (first, self.code.hold(f"starts[{agent.text} + 1] - {first}")))

    def _links_at(self, key: Hashable) -> List:
        kind = self.code.facts.list_at(key)
        if self.code.facts.widen_item(kind, LINK) != LINK:
            raise NotCompiled("this list can hold only links. Take a copy with list(…)")
        self.code.facts.mark(kind, "borrowed")
        return kind

    def ties_row(self) -> int:
        for name in TIE_FIELDS:
            self.code.facts.widen(("field", name), self._links_at(name))
        return layout(self.code.facts)[TIE_FIELDS[0]].row

    def rewire(self, action: str, listener: Value, speaker: Value) -> Value:
        """`Wiring.tie` or `Wiring.untie`."""
        self.check_is_built()
        code, ends = self.code, [numbers.present(self.code, x) for x in (listener, speaker)]
        if any(end.kind != AGENT for end in ends) or TRAITS[self.rule].in_pairs:
            raise Unsettled
        code.facts.note("ties")
        before = code.hold("top")
        code.line(f"top = {action}(world, {self.ties_row()}, {ends[0].text}, {ends[1].text}, top)")
        return Value(BOOL, (code.hold(f"top != {before}"),))

    def check_is_made(self) -> None:
        if not self.is_made:
            raise NotCompiled("call super().__init__(model, index) first")

    def check_is_built(self) -> None:
        if self.is_creating:
            raise NotCompiled("in __init__ the network is not there yet. Do this in start()")

    def heard(self, agent: Value) -> Value:
        self.check_is_built()
        kind = self.code.facts.list_at(self.code.site)
        if self.code.facts.widen_item(kind, LINK) != LINK:
            raise NotCompiled("the list from heard() can hold only links. Take a copy with list(…)")
        place = self.code.hold("top")
        self.code.facts.note("heard")
        if coins(self.code.facts, self.rule) == LISTED:
            needs_copy = bool(kind.root.marks & {"changed", "kept"})
            self.code.line(f"top = hear_listed(world, {agent.text}, top, {needs_copy})")
        else:
            self.code.line(f"top = hear(world, {agent.text}, top)")
        return Value(kind, (place,))

    def of_link(self, link: Value, name: str) -> Value:
        if name in ("speaker", "listener"):
            return Value(AGENT, (self.code.hold(f"np.int64({name}s[{link.text}])"),))
        if name == "is_live":
            self.code.facts.note("is_live")
            return Value(BOOL, (self.code.hold(f"live[{link.text}] != 0"),))
        if name == "sign":
            return Value(INT, (self.code.hold(f"np.int64(signs[{link.text}])"),))
        if name not in ("weight", "probability"):
            raise Unsettled
        kind = self.code.facts.widen(("link", name), FLOAT)
        return Value(kind, (self.code.hold(f"{name}[{link.text}]"),))

    def set_link(self, link: Value, name: str, value: Value) -> None:
        code, value = self.code, numbers.present(self.code, value)
        code.facts.note("tie", name)
        if name == "speaker" and value.kind == AGENT:
            code.line(f"if not world.silent[{value.text}]: speakers[{link.text}] = {value.text}")
        elif name == "is_live" and value.kind == BOOL:
            code.line(f"live[{link.text}] = {value.text}")
        elif name in ("weight", "probability") and value.kind in NUMBERS:
            code.facts.widen(("link", name), code.facts.join(FLOAT, value.kind))
            code.line(f"set_{name}(world, {link.text}, {numbers.real(code, value)})")
        else:
            raise Unsettled

    def of_model(self, owner: Any, name: str) -> Value:
        if owner is SCENARIO and name in ("rule", "agents"):
            count = Value(INT, ("world.counted",))
            return self.code.facts.label(self.rule) if name == "rule" else count
        if owner is MODEL and name in ("scenario", "random"):
            return known(SCENARIO if name == "scenario" else RANDOM)
        if owner is MODEL and name == "_wiring":
            return known(WIRING)
        if owner is MODEL and name == "steps":
            return Value(INT, ("step",))
        if owner is MODEL and name == "zero":
            return numbers.literal(0.0) if self.is_shifted else Value(FLOAT, ("world.origin",))
        if owner is MODEL and name in ("population", "agents", "links", "mean_opinion"):
            self.check_is_built()
            if name == "mean_opinion":
                self.code.facts.note("mean")
                return Value(FLOAT, (self.code.hold("mean_opinion(world)"),))
            if name == "links" and self.code.facts.has("ties"):
                place = self.code.hold("top")
                self.code.line("top = list_links(world, top)")
                return Value(self._links_at(self.code.site), (place,))
            if name == "links":
                self.code.facts.note("all links")
                return Value(Span(LINK), ("0", "starts[agents]"))
            return Value(Span(AGENT, is_list=name == "population"), ("0", "world.counted"))
        raise NotCompiled(
            "of the model, only steps, population, links, mean_opinion and random are compiled. "
            "Reach neighbours through self.links"
        )
