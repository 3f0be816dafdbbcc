"""Translates expressions. Each is worked out, in Python's order, into named slots."""

import ast
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

from opinion_model.engines.dials import Dial

from . import lists, numbers, recipes
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import ABSENT, MODEL, RANDOM, SCENARIO, Fields, on_class
from .kinds import AGENT, BOOL, INT, KNOWN, LINK, NONE, NUMBERS, List, Maybe, Span, Tuple
from .scopes import Definition, Scope
from .writer import Writer

Body = Callable[[Value], object]
_ORDERS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_ADVICE = {
    (ast.Dict, ast.DictComp): "dictionaries are not compiled. Use a list, or a list of tuples",
    (ast.Set, ast.SetComp): "sets are not compiled. Use a list",
    (ast.JoinedStr,): "text is not compiled. Use a number in its place",
    (ast.Try,): "try is not compiled. Test for the case with if",
    (ast.Global, ast.Nonlocal): "outer variables cannot be set. Keep the number on the agent",
}


@dataclass(frozen=True)
class Bound:
    """A method, with what it was taken from. ``function`` is a name for lists and self.random."""

    function: Any
    owner: Value


@dataclass(frozen=True)
class Closure:
    definition: Definition
    scope: Scope


@dataclass(frozen=True)
class Super:
    agent: Value
    after: type


@dataclass
class Generator:
    """It is translated where it is used: ``each`` writes the loop around a body."""

    each: Callable[[Body], None]
    loops: int  # that it was made inside; −1 once it has been used


class Expressions:
    def __init__(self, code: Writer, fields: Fields) -> None:
        self.code, self.fields = code, fields
        self.scope: Scope

    def apply(self, function: Any, /, *arguments: Value, **keywords: Value) -> Value:
        raise NotImplementedError  # in calls

    def put(self, target: ast.expr, value: Value) -> None:
        raise NotImplementedError  # in statements

    def dispatch(self, node: Any) -> Any:
        code, scope, outer = self.code, self.scope, self.code.site
        code.site = (scope.path, node)
        try:
            if method := getattr(self, f"_{type(node).__name__}", None):
                return method(node)
            advice = (text for kinds, text in _ADVICE.items() if isinstance(node, kinds))
            raise NotCompiled(next(advice, "this is not compiled. Use numbers, lists, if and for"))
        except NotCompiled as error:
            if error.place is None and scope.is_users:
                error.place = scope.function.__code__.co_filename, node.lineno
            raise
        finally:
            code.site = outer

    def value(self, node: ast.expr) -> Value:
        return self.dispatch(node)

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = getattr(self, "scope", scope), scope
        try:
            yield
        finally:
            self.scope = outer

    @contextmanager
    def may_fail(self) -> Iterator[None]:
        try:
            yield
        except Unsettled:
            self.code.require("False")

    def constant(self, thing: Any) -> Value:
        thing = thing.default if isinstance(thing, Dial) else thing
        if thing is None:
            return NOTHING
        if type(thing) in (bool, int, float):
            return numbers.literal(thing)
        if type(thing).__module__ == "numpy" and not callable(thing):
            raise NotCompiled("NumPy's numbers are not compiled. Use float(…) or .tolist() on it")
        if not isinstance(thing, tuple | list):
            return known(thing)
        items = [self.constant(item) for item in thing]
        if isinstance(thing, tuple):
            is_plain = all(item.kind != KNOWN for item in items)
            names = getattr(thing, "_fields", ())
            return lists.tuple_of(items, names) if is_plain else known(thing)
        kind = self.code.facts.list_at((self.code.site, id(thing)))
        self.code.facts.mark(kind, "borrowed")
        return lists.list_of(self.code, items, kind)

    def _Constant(self, node: ast.Constant) -> Value:
        return self.constant(node.value)

    def _Name(self, node: ast.Name) -> Value:
        code, scope = self.code, self.scope.owner_of(node.id)
        if scope is None:
            return self.constant(self.scope.outside(node.id))
        if node.id in scope.bound:
            if node.id in scope.stores and node.id not in scope.assigned:
                raise NotCompiled(f"{node.id} may have no value here. Set it at the top")
            return scope.bound[node.id]
        value = lists.variable(code, (scope.path, node.id), node.id)
        if node.id in scope.assigned:
            return value
        code.facts.note("may be unset", scope.path, node.id)
        code.require(code.name_for((scope.path, node.id), node.id))
        return lists.copied(code, value)

    def _NamedExpr(self, node: ast.NamedExpr) -> Value:
        value = lists.copied(self.code, self.value(node.value))
        scope = self.scope.owner_of(node.target.id)
        assert scope is not None
        with self.inside(scope):
            self.put(node.target, value)
        scope.assigned.discard(node.target.id)  # it may have been skipped
        return value

    def _Lambda(self, node: ast.Lambda) -> Value:
        return known(Closure(node, self.scope))

    def _Attribute(self, node: ast.Attribute) -> Value:
        return self.attribute(self.value(node.value), node.attr)

    def attribute(self, owner: Value, name: str) -> Value:
        owner, fields = numbers.present(self.code, owner), self.fields
        if owner.kind == AGENT:
            return fields.of_agent(owner, name) or self._of_agent(owner, name)
        if owner.kind == LINK:
            return fields.of_link(owner, name)
        if isinstance(owner.kind, Tuple) and name in owner.kind.names:
            return lists.parts(owner)[owner.kind.names.index(name)]
        if owner.known is MODEL or owner.known is SCENARIO:
            return fields.of_model(owner.known, name)
        if isinstance(owner.known, Super):
            return self._of_super(owner.known, name)
        if owner.kind != KNOWN or owner.known is RANDOM:
            return known(Bound(name, owner))
        if not isinstance(owner.known, ModuleType | type):
            raise NotCompiled("objects of other classes are not compiled. Use numbers on the class")
        if isinstance(owner.known, type) and name in fields.dials:
            self.code.facts.note("dial read from the class", name)
        if not hasattr(owner.known, name):
            raise Unsettled
        return self.constant(getattr(owner.known, name))

    def classes_of(self, agent: Value) -> list[type]:
        return [agent.agent_class] if agent.agent_class else self.fields.classes

    def _of_agent(self, agent: Value, name: str) -> Value:
        things = [on_class(agent_class, name) for agent_class in self.classes_of(agent)]
        if any(isinstance(x, FunctionType | staticmethod | classmethod) for x in things):
            return known(Bound(name, agent))
        if any(isinstance(x, property) for x in things):
            return self.by_class(agent, name, lambda one: self._of_class(one, name))
        if self.fields.is_field(name):
            return self.fields.read(agent, name)
        return self.by_class(agent, name, lambda one: self._of_class(one, name))

    def _of_class(self, agent: Value, name: str) -> Value:
        thing = on_class(self.classes_of(agent)[0], name)
        if thing is ABSENT:
            return self.fields.read(agent, name)
        if isinstance(thing, property):
            return self.apply(thing.fget, agent)
        if hasattr(type(thing), "__get__"):
            raise NotCompiled(f"{name} is a kind of attribute that is not compiled. Use a method")
        return self.constant(thing)

    def _of_super(self, parent: Super, name: str) -> Value:
        order = inspect.getmro(self.classes_of(parent.agent)[0])
        bases = [x for x in order[order.index(parent.after) + 1 :] if name in vars(x)]
        if not bases:
            raise Unsettled
        thing = vars(bases[0])[name]
        if isinstance(thing, property):
            return self.apply(thing.fget, parent.agent)
        return known(Bound(thing, parent.agent)) if callable(thing) else self.constant(thing)

    def by_class(self, agent: Value, name: str, use: Callable[[Value], Value]) -> Value:
        """Once, or for leaders and followers apart if ``name`` differs between them."""
        classes = self.classes_of(agent)
        things = [on_class(agent_class, name) for agent_class in classes]
        getter = getattr(things[0], "fget", None)
        is_ours = getattr(getter, "__module__", "").endswith("engines.holder")
        if len(classes) == 1 or (things[0] is things[1] and is_ours):
            return use(agent)
        leader, follower = (Value(AGENT, agent.slots, agent_class=x) for x in classes)
        leads = Value(BOOL, (self.code.hold(f"world.leads[{agent.text}]"),))
        return self.either(leads, lambda: use(leader), lambda: use(follower))

    def either(
        self, test: Value, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        if test.known is not VARIES:
            return then() if test.known else otherwise()
        code, key = self.code, self.code.site
        lists.declare(code, key)
        for header, branch in ((f"if {test.text}:", then), ("else:", otherwise)):
            code.site = (key, header == "else:")
            try:
                with code.under(header), self.may_fail():
                    lists.assign(code, key, branch())
            finally:
                code.site = key
        return lists.variable(code, key)

    def _IfExp(self, node: ast.IfExp) -> Value:
        test = self.test(node.test)
        return self.either(test, lambda: self.value(node.body), lambda: self.value(node.orelse))

    def truth(self, value: Value) -> Value:
        kind, code = value.kind, self.code
        if kind in (NONE, KNOWN, AGENT, LINK) or isinstance(kind, Tuple):
            return numbers.literal(kind != NONE and value.known != "" and kind != Tuple(()))
        if value.known is not VARIES:
            return numbers.literal(bool(value.known))
        if isinstance(kind, Maybe):  # None is all zeros, and place 0 of the heap an empty list
            inner = self.truth(Value(kind.kind, value.slots[1:]))
            return Value(BOOL, (code.hold(f"({value.text} != 0) & ({inner.text} != 0)"),))
        if kind == BOOL:
            return value
        amount = value.text if kind in NUMBERS else lists.length(code, value)
        return Value(BOOL, (code.hold(f"{amount} != 0"),))

    def test(self, node: ast.expr) -> Value:
        """Only whether it is true, so that ``heard and gap`` needs no kind."""
        with self.may_fail():
            if isinstance(node, ast.BoolOp):
                return self._chain(node.op, [lambda x=x: self.test(x) for x in node.values], node)
            return self.truth(self.value(node))
        return Value(BOOL, (self.code.hold("agents < 0"),))  # both branches still have to be seen

    def _chain(self, operator: ast.boolop, parts: Sequence[Any], key: Any) -> Value:
        first = parts[0]()
        if len(parts) == 1:
            return first
        truth, outer = self.truth(first), self.code.site
        is_or = isinstance(operator, ast.Or)
        if is_or and isinstance(first.kind, Maybe):
            first = Value(first.kind.kind, first.slots[1:])
        branches = [lambda: first, lambda: self._chain(operator, parts[1:], key)]
        self.code.site = (outer, key, len(parts))
        try:
            return self.either(truth, *(branches if is_or else branches[::-1]))
        finally:
            self.code.site = outer

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        return self._chain(node.op, [lambda x=x: self.value(x) for x in node.values], node)

    def negation(self, truth: Value) -> Value:
        if truth.known is not VARIES:
            return numbers.literal(not truth.known)
        return Value(BOOL, (self.code.hold(f"not {truth.text}"),))

    def _UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return self.negation(self.test(node.operand))
        negative = numbers.negated(self.code, self.value(node.operand))
        if isinstance(node.op, ast.Invert):
            raise NotCompiled("~ is not compiled. Use not")
        return negative if isinstance(node.op, ast.USub) else numbers.negated(self.code, negative)

    def _BinOp(self, node: ast.BinOp) -> Value:
        return self.binary(node.op, self.value(node.left), self.value(node.right))

    def binary(self, operator: ast.operator, left: Value, right: Value) -> Value:
        left, right = (numbers.present(self.code, x) for x in (left, right))
        are_lists = [is_list(x) for x in (left, right)]
        if isinstance(operator, ast.Add) and all(are_lists):
            return self.apply(recipes.joined, left, right)
        if isinstance(operator, ast.Mult) and any(are_lists):
            return self.apply(recipes.repeated, *((left, right) if are_lists[0] else (right, left)))
        return numbers.binary(self.code, operator, left, right)

    def _Compare(self, node: ast.Compare) -> Value:
        operands = [self.value(node.left)]

        def link(operator: ast.cmpop, right: ast.expr) -> Value:
            operands.append(self.value(right))
            return self.compare(operator, operands[-2], operands[-1])

        pairs = zip(node.ops, node.comparators, strict=True)
        return self._chain(ast.And(), [lambda x=x: link(*x) for x in pairs], node)

    def compare(self, operator: ast.cmpop, left: Value, right: Value) -> Value:
        opposite = {ast.NotEq: ast.Eq, ast.IsNot: ast.Is, ast.NotIn: ast.In}.get(type(operator))
        if opposite:
            return self.negation(self.compare(opposite(), left, right))
        if isinstance(operator, ast.In):
            if isinstance(left.known, str) and isinstance(right.known, tuple):
                return numbers.literal(left.known in right.known)
            return self.truth(self.apply(recipes.contains, right, left))
        if isinstance(operator, ast.Eq | ast.Is):
            return self._equal(left, right, same=isinstance(operator, ast.Is))
        left, right = (numbers.present(self.code, x) for x in (left, right))
        if isinstance(left.kind, Tuple) and isinstance(right.kind, Tuple):
            return self._in_order(operator, lists.parts(left), lists.parts(right))
        if left.kind in (AGENT, LINK):
            raise Unsettled
        a, b = (numbers.number(self.code, x).text for x in (left, right))
        return Value(BOOL, (self.code.hold(f"{a} {_ORDERS[type(operator)]} {b}"),))

    def _in_order(self, operator: ast.cmpop, left: list[Value], right: list[Value]) -> Value:
        if not (left and right):
            return self.compare(operator, numbers.literal(len(left)), numbers.literal(len(right)))
        return self.either(
            self._equal(left[0], right[0], same=False),
            lambda: self._in_order(operator, left[1:], right[1:]),
            lambda: self.compare(operator, left[0], right[0]),
        )

    def _equal(self, left: Value, right: Value, same: bool) -> Value:
        kinds, code = (left.kind, right.kind), self.code
        if isinstance(right.kind, Maybe) and not isinstance(left.kind, Maybe):
            left, right = right, left
        if isinstance(left.kind, Maybe):
            is_there = Value(BOOL, (code.hold(f"{left.text} != 0"),))
            inner = Value(left.kind.kind, left.slots[1:])
            return self.either(
                is_there,
                lambda: self._equal(inner, right, same),
                lambda: self._equal(NOTHING, right, same),
            )
        if NONE in kinds or KNOWN in kinds:
            return numbers.literal(kinds[0] == kinds[1] and left.known == right.known)
        are_numbers = left.kind in NUMBERS and right.kind in NUMBERS
        have_identity = kinds == (LINK, LINK) or all(isinstance(x, List) for x in kinds)
        are_plain = (are_numbers and not same) or kinds in ((AGENT, AGENT), (BOOL, BOOL))
        if are_plain or (same and have_identity):
            return Value(BOOL, (code.hold(f"{left.text} == {right.text}"),))
        if kinds == (LINK, LINK):
            return self.truth(self.apply(recipes.links_are_equal, left, right))
        if not same and is_list(left) and is_list(right):
            return self.truth(self.apply(recipes.lists_are_equal, left, right))
        if not same and isinstance(left.kind, Tuple) and isinstance(right.kind, Tuple):
            pairs = zip(lists.parts(left), lists.parts(right), strict=False)
            tests = [lambda x=x: self._equal(x[0], x[1], same) for x in pairs]
            as_long = numbers.literal(len(left.kind.items) == len(right.kind.items))
            return self._chain(ast.And(), [lambda: as_long, *tests], "items")
        raise NotCompiled(f"{left.kind.name} and {right.kind.name} cannot be compared this way")

    def _Tuple(self, node: ast.Tuple) -> Value:
        items = [self.value(item) for item in node.elts]
        if items and all(item.kind == KNOWN for item in items):
            return known(tuple(item.known for item in items))
        return lists.tuple_of(items)

    def _List(self, node: ast.List) -> Value:
        result = lists.new_list(self.code, str(len(node.elts)))

        def add(item: Value) -> None:
            lists.append(self.code, result, item, is_new=True)

        for item in node.elts:
            if isinstance(item, ast.Starred):
                self.each(self.value(item.value), add)
            else:
                add(self.value(item))
        return result

    def _Subscript(self, node: ast.Subscript) -> Value:
        items, index = numbers.present(self.code, self.value(node.value)), node.slice
        if not isinstance(index, ast.Slice):
            return self.item(items, self.value(index))
        if not is_list(items):
            raise NotCompiled("only lists can be sliced. Put list(…) around it")
        limits = [self.value(x) if x else NOTHING for x in (index.lower, index.upper, index.step)]
        return self.apply(recipes.sliced, items, *limits)

    def item(self, items: Value, index: Value) -> Value:
        code = self.code
        if isinstance(items.kind, Tuple) and type(index.known) is int:
            if not -len(items.kind.items) <= index.known < len(items.kind.items):
                raise Unsettled
            return lists.parts(items)[index.known]
        items = lists.sequence(code, items)
        place = code.hold(f"position({numbers.whole(code, index)}, {lists.length(code, items)})")
        return lists.item_at(code, items, place)

    def each(self, items: Value, body: Body) -> None:
        generator = items.known
        if not isinstance(generator, Generator):
            return lists.each(self.code, items, body)
        if generator.loops != self.code.loops:
            raise NotCompiled(
                "a generator may be used more than once here. Make it a list, with […]"
            )
        generator.loops = -1
        return generator.each(body)

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Value:
        return self._generator(node, lists.copied(self.code, self.value(node.generators[0].iter)))

    def _generator(self, node: ast.GeneratorExp | ast.ListComp, source: Value) -> Value:
        scope = Scope(self.code.site, self.scope.function, self.scope, first=self.scope.first)

        def nest(level: int, body: Body) -> None:
            if level == len(node.generators):
                return self._produce(scope, node.elt, body)
            part = node.generators[level]

            def visit(item: Value) -> None:
                with self.inside(scope), self.code.leavable() as skip:
                    self._bind(part.target, item)
                    for condition in part.ifs:
                        with self.code.under(f"if not {self.test(condition).text}:"):
                            self.code.leave(skip)
                    nest(level + 1, body)

            return self.each(self.value(part.iter) if level else source, visit)

        def each(body: Body) -> None:
            user, site = self.scope, self.code.site

            def consume(item: Value) -> None:
                self.code.site = site
                with self.inside(user):
                    body(item)

            nest(0, consume)

        return known(Generator(each, self.code.loops))

    def _produce(self, scope: Scope, element: ast.expr, body: Body) -> None:
        with self.inside(scope):
            item = self.value(element)
        body(item)

    def _bind(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.scope.bound[target.id] = value
            return
        if not isinstance(target, ast.Tuple | ast.List):
            raise NotCompiled("only names can follow for here")
        for part, item in zip(target.elts, self.unpacked(value, len(target.elts)), strict=True):
            self._bind(part, item)

    def unpacked(self, value: Value, count: int) -> list[Value]:
        value = numbers.present(self.code, value)
        if isinstance(value.kind, Tuple):
            if len(value.kind.items) != count:
                raise Unsettled
            return lists.parts(lists.copied(self.code, value))
        if isinstance(value.known, Generator):
            value = self.apply(recipes.listed, value)
        self.code.require(f"{lists.length(self.code, value)} == {count}")
        return [lists.item_at(self.code, value, str(k)) for k in range(count)]

    def _ListComp(self, node: ast.ListComp) -> Value:
        code, source = self.code, self.value(node.generators[0].iter)
        result = lists.new_list(code, "4" if source.kind == KNOWN else lists.length(code, source))
        self.each(self._generator(node, source), lambda x: lists.append(code, result, x, True))
        return result


def is_list(value: Value) -> bool:
    """In Python too: a range is none."""
    return isinstance(value.kind, List) or (isinstance(value.kind, Span) and value.kind.item != INT)
