"""Translates expressions. Each is worked out, in Python's order, into named slots."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from opinion_model.engines.dials import Dial
from opinion_model.engines.holder import UnlessTaken

from . import lists, numbers, recipes
from .branches import Body, Bound, Closure, Generator, never
from .comparisons import Comparisons
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import ABSENT, MODEL, RANDOM, SCENARIO, WIRING, on_class
from .kinds import AGENT, KNOWN, LINK, Label, List, Span, Table, Tuple, is_list
from .labels import is_plain_enum
from .scopes import Scope

METHODS = (FunctionType, staticmethod, classmethod)
_VIEWS = {name: type(getattr({}, name)()) for name in ("keys", "values", "items")}


@dataclass(frozen=True)
class Super:
    agent: Value
    after: type


class Expressions(Comparisons):
    def put(self, target: ast.expr, value: Value) -> None:
        raise NotImplementedError  # in statements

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
        value = lists.read(code, (scope.path, node.id), node.id)
        if node.id not in scope.assigned:
            code.facts.note("may be unset", scope.path, node.id)
            code.require(code.name_for((scope.path, node.id), node.id))
        return value

    def _NamedExpr(self, node: ast.NamedExpr) -> Value:
        value = self.value(node.value)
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
        if isinstance(owner.kind, Label) and issubclass(owner.kind.of, Enum):
            if name not in ("name", "value"):
                raise NotCompiled("of an enum's member, only name and value are compiled")
            return self.by_label(owner, lambda member: self.constant(getattr(member, name)))
        if owner.known is WIRING:
            return known(Bound(name, owner))
        if owner.kind != KNOWN or owner.known is RANDOM:
            if owner.known is not RANDOM and name not in _methods_of(owner):
                raise NotCompiled(f"{name} is not compiled for {owner.kind.name}")
            return known(Bound(name, owner))
        return self._of_constant(owner.known, name)

    def _of_constant(self, owner: Any, name: str) -> Value:
        if is_plain_enum(owner) and name in owner.__members__:
            return self.constant(owner[name])
        if type(owner) not in (ModuleType, type):
            raise NotCompiled("objects of other classes are not compiled. Use numbers on the class")
        if type(owner) is type:
            found = inspect.getattr_static(owner, name, None)
            if hasattr(type(found), "__get__") and type(found) not in METHODS:
                raise NotCompiled(f"{name} is not compiled when read from a class. Use self.{name}")
            if name in self.fields.dials:
                self.code.facts.note("dial read from the class", name)
        return self.constant(getattr(owner, name)) if hasattr(owner, name) else never()

    def classes_of(self, agent: Value) -> list[type]:
        return [agent.agent_class] if agent.agent_class else self.fields.classes

    def _of_agent(self, agent: Value, name: str) -> Value:
        things = [on_class(agent_class, name) for agent_class in self.classes_of(agent)]
        if any(type(x) in METHODS for x in things):
            if not all(type(x) in METHODS or x is ABSENT for x in things):
                raise NotCompiled(f"{name} is a method of only some agents. Use two names")
            if any(x is ABSENT for x in things):  # Python looks for it before any argument
                self.code.require(f"world.leads[{agent.text}] == {things[1] is ABSENT}")
            return known(Bound(name, agent))
        if any(type(x) is property for x in things):
            return self.by_class(agent, name, lambda one: self._of_class(one, name))
        if self.fields.is_field(name):
            return self.fields.read(agent, name)
        return self.by_class(agent, name, lambda one: self._of_class(one, name))

    def _of_class(self, agent: Value, name: str) -> Value:
        thing = on_class(self.classes_of(agent)[0], name)
        if thing is ABSENT:
            return self.fields.read(agent, name)
        if type(thing) is property:
            return self.apply(thing.fget, agent)
        if self.code.facts.has("assigned", name) or name in self.fields.dials:
            return self.fields.read(agent, name)
        if hasattr(type(thing), "__get__"):
            raise NotCompiled(f"{name} is a kind of attribute that is not compiled. Use a method")
        return self.constant(thing)

    def _of_super(self, parent: Super, name: str) -> Value:
        order = inspect.getmro(self.classes_of(parent.agent)[0])
        bases = [x for x in order[order.index(parent.after) + 1 :] if name in vars(x)]
        if not bases:
            raise Unsettled
        thing = vars(bases[0])[name]
        if type(thing) is UnlessTaken:
            thing = thing.meaning_for(order[0], None)
        if type(thing) is property:
            return self.apply(thing.fget, parent.agent)
        if type(thing) in METHODS:
            return known(Bound(thing, parent.agent))
        if type(thing) is not Dial and hasattr(type(thing), "__get__"):
            raise NotCompiled(f"{name} is a kind of attribute that is not compiled. Use a method")
        return self.constant(thing.default if type(thing) is Dial else thing)

    def by_class(self, agent: Value, name: str, use: Callable[[Value], Value]) -> Value:
        """Once, or for leaders and followers apart if ``name`` differs between them."""
        classes = self.classes_of(agent)
        things = [on_class(agent_class, name) for agent_class in classes]
        getter = getattr(things[0], "fget", None)
        is_ours = getattr(getter, "__module__", "").endswith("engines.holder")
        if len(classes) == 1 or (things[0] is things[1] and is_ours):
            return use(agent)
        leader, follower = (Value(AGENT, agent.slots, agent_class=x) for x in classes)
        leads = self.holds(f"world.leads[{agent.text}]")
        return self.either(leads, lambda: use(leader), lambda: use(follower))

    def _IfExp(self, node: ast.IfExp) -> Value:
        test = self.test(node.test)
        return self.either(test, lambda: self.value(node.body), lambda: self.value(node.orelse))

    def test(self, node: ast.expr) -> Value:
        """Only whether it is true, so that ``heard and gap`` needs no kind."""
        with self.may_fail():
            if isinstance(node, ast.BoolOp):
                return self.chain(node.op, [partial(self.test, x) for x in node.values])
            return self.truth(self.value(node))
        return self.holds("agents < 0")  # both branches still have to be seen

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        return self.chain(node.op, [partial(self.value, x) for x in node.values])

    def _UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return self.negation(self.test(node.operand))
        if isinstance(node.op, ast.Invert):
            raise NotCompiled("~ is not compiled. Use not")
        signed = numbers.negated if isinstance(node.op, ast.USub) else numbers.positive
        return signed(self.code, self.value(node.operand))

    def _BinOp(self, node: ast.BinOp) -> Value:
        return self.binary(node.op, self.value(node.left), self.value(node.right))

    def binary(self, operator: ast.operator, left: Value, right: Value) -> Value:
        left, right = (numbers.present(self.code, x) for x in (left, right))
        are_lists = [is_list(x.kind) for x in (left, right)]
        if isinstance(operator, ast.Add) and all(are_lists):
            return self.apply(recipes.joined, left, right)
        if isinstance(operator, ast.Mult) and any(are_lists):
            return self.apply(recipes.repeated, *((left, right) if are_lists[0] else (right, left)))
        return numbers.binary(self.code, operator, left, right)

    def _Tuple(self, node: ast.Tuple) -> Value:
        items = [self.value(item) for item in node.elts]
        if items and all(item.kind == KNOWN for item in items):
            return known(tuple(item.known for item in items))
        return lists.tuple_of(items)

    def _Dict(self, node: ast.Dict) -> Value:
        pairs = zip(node.keys, node.values, strict=True)
        entries = [(self.value(key), self.value(value)) for key, value in pairs if key]
        if None in node.keys or any(
            x.known is VARIES or x.kind == KNOWN for entry in entries for x in entry
        ):
            raise NotCompiled("a dict is compiled only if it holds constants. Use a list of tuples")
        table = {key.known: value.known for key, value in entries}
        where = self.code.site, repr(table)
        return self.constant(self.code.facts.tables.setdefault(where, table))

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
        if not is_list(items.kind):
            raise NotCompiled("only lists can be sliced. Put list(…) around it")
        limits = [self.value(x) if x else NOTHING for x in (index.lower, index.upper, index.step)]
        return self.apply(recipes.sliced, items, *limits)

    def item(self, items: Value, index: Value) -> Value:
        code = self.code
        if isinstance(items.kind, Table):
            return self.look_up(items, index, self.constant, never)
        if isinstance(items.kind, Tuple) and type(index.known) is int:
            if not -len(items.kind.items) <= index.known < len(items.kind.items):
                raise Unsettled
            return lists.parts(items)[index.known]
        items = lists.sequence(code, items)
        place = code.hold(f"position({numbers.whole(code, index)}, {lists.length(code, items)})")
        return lists.item_at(code, items, place)

    def each(self, items: Value, body: Body) -> None:
        generator = items.known
        if (things := constants_in(items)) is not None:
            items = self.constant_list(things, ("constants", len(things)))
        if not isinstance(generator, Generator):
            return lists.each(self.code, items, body)
        if generator.loops != self.code.loops:
            raise NotCompiled(
                "a generator may be used more than once here. Make it a list, with […]"
            )
        generator.loops = -1
        return generator.each(body)

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Value:
        return self._generator(node, self.value(node.generators[0].iter))

    def _generator(self, node: ast.GeneratorExp | ast.ListComp, source: Value) -> Value:
        scope = self._own_scope()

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
            return lists.parts(value)
        if isinstance(value.known, Generator):
            value = self.apply(recipes.listed, value)
        self.code.require(f"{lists.length(self.code, value)} == {count}")
        return [lists.item_at(self.code, value, str(k)) for k in range(count)]

    def _ListComp(self, node: ast.ListComp) -> Value:
        code, source = self.code, self.value(node.generators[0].iter)
        has_length = source.kind != KNOWN and not isinstance(source.kind, Table)
        result = lists.new_list(code, lists.length(code, source) if has_length else "4")
        part, *others = node.generators
        if others or not lists.has_fixed_length(source.kind):
            self.each(self._generator(node, source), lambda x: lists.append(code, result, x, True))
            return result
        count = code.hold("0")

        def add(item: Value, amount: str = "1") -> None:
            lists.put_next(code, result, count, item)
            code.line(f"{count} += {amount}")

        def sift(item: Value) -> None:
            """Every item is put, and stays only if it passes. That needs no branch."""
            with self.inside(self._own_scope()):
                self._bind(part.target, item)
                add(item, f"int({self.test(part.ifs[0]).text})")

        if len(part.ifs) == 1 and _is_same_name(node.elt, part.target):
            self.each(source, sift)
        else:
            self.each(self._generator(node, source), add)
        code.line(f"ints[{result.text} + 1] = {count}")
        return result

    def _own_scope(self) -> Scope:
        return Scope(self.code.site, self.scope.function, self.scope, first=self.scope.first)


def _is_same_name(one: ast.expr, other: ast.expr) -> bool:
    return isinstance(one, ast.Name) and isinstance(other, ast.Name) and one.id == other.id


def _methods_of(owner: Value) -> tuple[str, ...]:
    if isinstance(owner.kind, Table):
        return "get", *_VIEWS
    if is_list(owner.kind):
        return "append", *recipes.LIST_METHODS
    return ("index", "count") if isinstance(owner.kind, List | Span | Tuple) else ()


def constants_in(value: Value) -> list[Any] | None:
    """What a loop over a dict, one of its views or an enum goes through."""
    is_table = type(value.known) in (dict, *_VIEWS.values())
    return list(value.known) if is_table or is_plain_enum(value.known) else None
