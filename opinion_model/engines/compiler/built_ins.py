"""Translates those of Python's built-in functions that no recipe can say, and the recipes' own."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from . import lists, numbers, recipes
from .branches import Body, Generator
from .expressions import Expressions, Super, constants_in
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import ABSENT, on_class
from .kinds import AGENT, FLOAT, INT, MIXED, NUMBERS, WHOLE, List, Span, Table, Tuple

_FUNCTIONS: list[Any] = [len, bool, min, max, range, enumerate, zip, reversed, next, super]
_FUNCTIONS += [isinstance, hasattr, getattr, *recipes.KNOWN_BY_NAME]
METHOD_FOR = {function: f"_call_{function.__name__}" for function in _FUNCTIONS}


class BuiltIns(Expressions):
    def _call_len(self, items: Value) -> Value:
        if isinstance(items.kind, Table):
            return self.by_label(items, lambda table: numbers.literal(len(table)))
        if (things := constants_in(items)) is not None:
            return numbers.literal(len(things))
        return Value(INT, (lists.length(self.code, items),))

    def _call_bool(self, value: Value) -> Value:
        return self.truth(value)

    def _call_min(self, *items: Value, **keywords: Value) -> Value:
        return self._extreme(recipes.least, "<", items, keywords)

    def _call_max(self, *items: Value, **keywords: Value) -> Value:
        return self._extreme(recipes.greatest, ">", items, keywords)

    def _extreme(
        self, recipe: Any, sign: str, items: Sequence[Value], keywords: dict[str, Value]
    ) -> Value:
        if not items or (len(items) > 1 and "default" in keywords):
            raise Unsettled
        if len(items) == 1 or keywords or any(item.kind not in NUMBERS for item in items):
            candidates = items[0] if len(items) == 1 else lists.tuple_of(items)
            return self.apply(recipe, candidates, **keywords)
        code, kind = self.code, items[0].kind
        for item in items:
            kind = code.facts.join(kind, item.kind)
        best, *others = (lists.converted(code, item, kind)[0] for item in items)
        for other in others:
            best = code.hold(f"choose({other} {sign} {best}, {other}, {best})")
        return Value(kind, (best,))

    def _call_range(
        self, first: Value, stop: Value | None = None, step: Value | None = None
    ) -> Value:
        if step is not None and stop is not None:
            limits = [Value(INT, (numbers.whole(self.code, x),)) for x in (first, stop, step)]
            listed = self.apply(recipes.stepped, *limits)
            assert isinstance(listed.kind, List)
            self.code.facts.mark(listed.kind, "borrowed")
            self.code.facts.mark(listed.kind, "no list")
            return listed
        code = self.code
        low, high = ("0", numbers.whole(code, first))
        if stop is not None:
            low, high = code.hold(high), numbers.whole(code, stop)
        return Value(Span(INT, is_list=False), (low, code.hold(f"max({high} - {low}, 0)")))

    def _call_enumerate(self, items: Value, start: Value | None = None) -> Value:
        code = self.code
        counter = code.hold(f"{numbers.whole(code, start) if start else 0} - 1")

        def each(body: Body) -> None:
            def numbered(item: Value) -> None:
                code.line(f"{counter} += 1")
                body(lists.tuple_of([Value(INT, (code.hold(counter),)), item]))

            self.each(items, numbered)

        return known(Generator(each, code.loops))

    def _call_zip(self, *sequences: Value, strict: Value = NOTHING) -> Value:
        code = self.code
        columns = [lists.sequence(code, x) for x in sequences or [lists.tuple_of(())]]
        is_strict = self.truth(strict).known is not False

        def each(body: Body) -> None:
            index = code.hold("-1")
            with code.loop("while True:"), self.may_fail():
                code.line(f"{index} += 1")
                lengths = [lists.length(code, column) for column in columns]
                with code.under(f"if {' or '.join(f'{index} >= {x}' for x in lengths)}:"):
                    if is_strict:
                        code.require(" and ".join(f"{index} >= {x}" for x in lengths))
                    code.line("break")
                body(lists.tuple_of([lists.item_at(code, column, index) for column in columns]))

        return known(Generator(each, code.loops))

    def _call_reversed(self, items: Value) -> Value:
        return self.apply(recipes.backwards, lists.sequence(self.code, items))

    def _call_next(self, items: Value, *default: Value) -> Value:
        if not isinstance(items.known, Generator):
            raise NotCompiled("next is compiled only for a generator")
        return self.apply(recipes.first_of, items, *default)

    def _call_super(self, after: Value | None = None, agent: Value | None = None) -> Value:
        agent = agent or self.scope.first
        if agent is None or agent.kind != AGENT or len(self.classes_of(agent)) > 1:
            raise NotCompiled("super() is compiled only in a method of the agent")
        return known(Super(agent, after.known if after else self.scope.outside("__class__")))

    def _call_isinstance(self, agent: Value, wanted: Value) -> Value:
        classes = wanted.known if type(wanted.known) is tuple else (wanted.known,)
        if agent.kind != AGENT or any(type(x) is not type for x in classes):
            raise NotCompiled("isinstance is compiled only for agents and their classes")

        def fits(one: Value) -> Value:
            return numbers.literal(issubclass(self.classes_of(one)[0], wanted.known))

        return self.by_class(agent, "", fits)

    def _call_hasattr(self, agent: Value, name: Value) -> Value:
        if agent.kind != AGENT or type(name.known) is not str:
            raise NotCompiled("hasattr is compiled only for an agent and a fixed name")
        things = [on_class(x, name.known) for x in self.classes_of(agent)]
        if self.fields.of_agent(agent, name.known):
            return numbers.literal(True)
        if any(isinstance(x, property) for x in things):
            raise NotCompiled("hasattr and a default are not compiled for a property")
        if all(thing is not ABSENT for thing in things):
            return numbers.literal(True)
        if not self.fields.is_field(name.known):
            raise NotCompiled("only some agents have this. Ask with isinstance")
        return self.fields.is_set(agent, name.known)

    def _call_getattr(self, agent: Value, name: Value, default: Value | None = None) -> Value:
        if default is None and type(name.known) is str:
            return self.attribute(agent, name.known)
        has = self._call_hasattr(agent, name)
        assert default is not None
        return self.either(has, lambda: self.attribute(agent, name.known), lambda: default)

    def _call_shorten(self, items: Value, length: Value) -> Value:
        lists.changeable(self.code, items, resizes=True)
        self.code.line(f"ints[{items.text} + 1] = {numbers.whole(self.code, length)}")
        return NOTHING

    def _call_floatness(self, value: Value) -> Value:
        value = numbers.number(self.code, value)
        if value.kind not in WHOLE and self.code.facts.has("numpy's numbers"):
            raise NotCompiled(
                "from Python 3.12, sum adds NumPy's numbers in another way than floats. Use "
                "np.sum, or put float(…) around what NumPy gives"
            )
        if value.kind != MIXED:
            return numbers.literal(recipes.WHOLE if value.kind in WHOLE else recipes.FLOAT)
        text = f"choose({value.text} == np.floor({value.text}), {recipes.EITHER}, {recipes.FLOAT})"
        return Value(INT, (self.code.hold(text),))

    def _call_is_always_whole(self, value: Value) -> Value:
        return numbers.literal(value.kind in WHOLE)

    def _call_is_lazy(self, items: Value) -> Value:
        return numbers.literal(isinstance(items.known, Generator))

    def _call_matches(self, one: Value, other: Value) -> Value:
        return self.matches(one, other)

    def _call_standard_normal(self, _: Value) -> Value:
        return Value(FLOAT, (self.code.hold("normal(twister, pointer(world.spare_normal))"),))

    def _call_order_of(self, keys: Value, reverse: Value) -> Value:
        assert isinstance(keys.kind, List)
        code, key = self.code, keys.kind.root.item or FLOAT
        parts = key.items if isinstance(key, Tuple) else (key,)
        compared = next(k for k in count() if k == len(parts) or parts[k] not in NUMBERS)
        if not compared:
            raise NotCompiled(
                "only numbers, and tuples that begin with them, can be sorted. Add key="
            )
        floats = sum(1 << k for k in range(compared) if parts[k].slots == "f")
        if reverse.known is VARIES:
            numbers.whole(code, reverse)  # as Python 3.11 demands
        kind = code.facts.list_at(code.site)
        code.facts.widen_item(kind, INT)
        place, shape = code.hold("top"), f"{len(key.slots)}, {compared}, {floats}"
        code.line(
            f"top = sort(ints, reals, top, end, {keys.text}, {shape}, {self.truth(reverse).text})"
        )
        return Value(kind, (place,))
