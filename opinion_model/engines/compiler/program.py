"""From agent classes to the source of their four functions."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import mesa

from opinion_model.basics.rules import TRAITS
from opinion_model.engines.class_code import has_start, takes_turns
from opinion_model.engines.dials import BUILT_IN, dials_of, own_bases
from opinion_model.engines.state import BOOKKEEPING, GIVEN

from .facts import Facts, NotCompiled, Value, known
from .fields import MODEL, TIE_FIELDS, Field, Fields, coins, layout
from .kinds import AGENT, INT, LINK, Kind, List, Maybe, Span, Tuple
from .numbers import NeedsWhole
from .statements import Translator
from .world import ROWS
from .writer import Writer

_MOST_PASSES = 40
_HOOKS = {"create": "__init__", "start": "start", "listen": "listen", "advance": "advance"}
_POINTERS = (
    *("state", "starts", "speakers", "listeners", "weight", "probability", "signs", "live"),
    "twister",
)
_LOCALS = {
    **{name: f"pointer(world.{name})" for name in _POINTERS},
    "agents": "world.agents",
    "step": "world.counters[STEP]",
    "ints": "pointer(world.heap)",
    "reals": "as_reals(world.heap)",
    "end": "world.heap_end",
    "top": "world.counters[TOP]",
}
# With any other special method, even ``if agent:`` or ``self.x`` might mean something else.
_HARMLESS = {"__init__", "__repr__", "__str__", "__init_subclass__", "__annotate_func__"}
_HARMLESS |= {"__dict__", "__weakref__"}
# Compiled code does not ask the class for these.
_OURS = {*GIVEN, *BOOKKEEPING, "random", "opinion"} - {"name", "pos"}


@dataclass(frozen=True)
class Program:
    source: str
    classes: list[type]  # the leaders' first, if they differ
    facts: Facts
    fields: dict[str, Field]
    rule: str

    def has(self, *fact: str) -> bool:
        return self.facts.has(*fact)

    @cached_property
    def state_fields(self) -> dict[str, Field]:
        """Those that the class assigns, besides opinions."""
        own = {name: x for name, x in self.fields.items() if name in BUILT_IN or name not in ROWS}
        return {name: x for name, x in own.items() if self.has("assigned", name)}

    @property
    def ties_row(self) -> int:
        return self.fields[TIE_FIELDS[0]].row if TIE_FIELDS[0] in self.fields else 0

    @property
    def coins(self) -> int:
        return coins(self.facts, self.rule)

    @property
    def goes_by_link_numbers(self) -> bool:
        """Whether it changes links or keeps any, so that they must not be numbered anew."""
        changes = any(self.has("tie", name) for name in ("speaker", "weight", "probability"))
        keeps = any(_holds_links(field.kind) for field in self.fields.values())
        return changes or keeps or self.has("all links")

    def list_fields(self) -> dict[str, tuple[int, int]]:
        return _list_fields(self.fields)


def _holds_links(kind: Kind | None) -> bool:
    if isinstance(kind, Tuple):
        return any(map(_holds_links, kind.items))
    if isinstance(kind, List):
        return _holds_links(kind.root.item)
    if isinstance(kind, Maybe | Span):
        return _holds_links(kind.kind if isinstance(kind, Maybe) else kind.item)
    return kind == LINK


def translate(classes: list[type], rule: str, with_ties: bool = False) -> Program:
    """Dials may take any value, except those that the class counts or indexes with.

    ``with_ties``, each agent's links are a list that can change, as if it tied and untied.
    """
    for agent_class in classes:
        _check_names(agent_class)
    try:
        return _settled(classes, rule, frozenset(), with_ties)
    except NeedsWhole:
        dials = {name: x for agent_class in classes for name, x in dials_of(agent_class).items()}
        whole = [name for name, dial in dials.items() if isinstance(dial.default, Integral)]
        program = _settled(classes, rule, frozenset(whole), with_ties)
    for name in whole if len(whole) > 1 else ():
        try:
            program = _settled(classes, rule, program.facts.whole_dials - {name}, with_ties)
        except NeedsWhole:
            continue
    return program


def _check_names(agent_class: type) -> None:
    after_ours = agent_class.__mro__[agent_class.__mro__.index(mesa.Agent) :]
    for base in own_bases(agent_class):
        for name, thing in vars(base).items():
            acts = callable(thing) or hasattr(type(thing), "__get__")
            if name == "__init__" and base in after_ours:
                advice = f"{base.__name__}.__init__ is not compiled. Name that base class first"
            elif name in _OURS or (acts and name in BUILT_IN):
                advice = f"a class's own {name} is not compiled. Use another name"
            elif acts and name.startswith("__") and name.endswith("__") and name not in _HARMLESS:
                advice = f"{name} is not compiled. Use a method with a plain name"
            else:
                continue
            error = NotCompiled(advice)
            if code := getattr(getattr(thing, "fget", thing), "__code__", None):
                error.place = code.co_filename, code.co_firstlineno
            raise error


def _settled(
    classes: list[type], rule: str, whole_dials: frozenset[str], with_ties: bool
) -> Program:
    facts = Facts(whole_dials, noted={("ties",)} if with_ties else set())
    for _ in range(_MOST_PASSES):
        facts.changed, had_ties = False, facts.has("ties")
        functions = [_function(name, classes, rule, facts) for name in _HOOKS]
        if facts.has("ties") and not had_ties:  # self.links is then another kind of thing
            facts = Facts(whole_dials, noted={("ties",)}, changed=True)
        if not facts.changed:
            way = "one_at_a_time" if takes_turns(classes) else "together"
            choice = f"take_step = {'in_pairs' if TRAITS[rule].in_pairs else way}"
            choice += f"\nMOVES_OTHERS = {facts.has('moves others')}"
            source = "\n\n\n".join([*functions, choice])
            return Program(source, classes, facts, layout(facts), rule)
    raise NotCompiled("a variable holds ever deeper lists or tuples. Keep it flat")


def _function(name: str, classes: list[type], rule: str, facts: Facts) -> str:
    code = Writer(facts)
    fields = Fields(code, classes, rule)
    translator, hook = Translator(code, fields), _HOOKS[name]
    fields.is_creating = name == "create"
    if facts.has("ties"):
        fields.ties_row()
    arguments = [known(MODEL), Value(INT, ("me",))] if fields.is_creating else []
    headers = ["if world.leads[me]:", "else:"] if len(classes) > 1 else ["if True:"]
    for header, agent_class in zip(headers, classes, strict=True):
        code.site, fields.is_made = (name, agent_class), not fields.is_creating
        with code.under(header), translator.may_fail():
            if name != "start" or has_start(agent_class):
                me = Value(AGENT, ("me",), agent_class=agent_class)
                translator.apply(translator.attribute(me, hook).known, *arguments)
                fields.check_is_made()
    before, after = [], []
    if _list_fields(layout(facts)):  # lists then outlive the turn
        before = ["if world.counters[TOP] > world.heap_end // 2: tidy_heap(world, plan)"]
        after = ["world.counters[TOP] = top"]
    early = [f"    {local} = {cell}" for local, cell in fields.read_early.items()]
    body = "\n".join([*early, *code.lines, *(f"    {line}" for line in after)])
    before += [f"{local} = {text}" for local, text in _LOCALS.items() if local in body]
    return "\n    ".join([f"@inlined\ndef {name}(world, plan, me):", *before]) + "\n" + body


def _list_fields(fields: dict[str, Field]) -> dict[str, tuple[int, int]]:
    """The row that holds each list, and the slots of an item."""
    found = {}
    for name, (row, kind) in fields.items():
        row, kind = (row + 1, kind.kind) if isinstance(kind, Maybe) else (row, kind)
        if isinstance(kind, List):
            found[name] = row, len(kind.root.item.slots) if kind.root.item else 0
    return found
