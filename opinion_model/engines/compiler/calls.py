"""Translates calls. A function with source is written out where it is called."""

import ast
import inspect
import math
import random
import sys
from collections.abc import Sequence
from itertools import count
from types import FunctionType
from typing import Any

from opinion_model.engines.agents import Listener
from opinion_model.engines.holder import OpinionHolder

from . import lists, math_recipes, numbers, recipes
from .expressions import Body, Bound, Closure, Expressions, Generator, Super
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import ABSENT, MODEL, RANDOM, on_class
from .kinds import AGENT, FLOAT, INT, MIXED, NUMBERS, WHOLE, List, Span, Tuple
from .scopes import Definition, Scope, definition_of, stores_in

_RECIPES: dict[Any, Any] = {
    sum: recipes.compensated_sum if sys.version_info >= (3, 12) else recipes.plain_sum,
    any: recipes.any_of,
    all: recipes.all_of,
    next: recipes.first_of,
    list: recipes.listed,
    sorted: recipes.in_order,
    divmod: recipes.quotient_and_rest,
    map: recipes.mapped,
    vars(OpinionHolder)["opinion"].fset: recipes.set_opinion,
    vars(OpinionHolder)["next_opinion"].fset: recipes.set_next_opinion,
    **math_recipes.RECIPES,
}
_KEEPING_DIGITS = Listener.average.__code__  # of the wrapper
_DEEPEST = 30


class Calls(Expressions):
    _depth = 0

    def run(self, statements: Sequence[ast.stmt]) -> bool:
        raise NotImplementedError  # in statements

    def _Call(self, node: ast.Call) -> Value:
        callee = self.value(node.func).known
        is_starred = any(isinstance(x, ast.Starred) for x in node.args)
        is_starred |= any(x.arg is None for x in node.keywords)
        if is_starred and getattr(getattr(callee, "function", None), "__name__", "") == "__init__":
            return self.apply(callee, known(MODEL), Value(INT, ("me",)))
        if callee is math.hypot or (is_starred and callee in (min, max) and not node.keywords):
            items = self._List(ast.List(node.args))
            return self.apply(math_recipes.length_of if callee is math.hypot else callee, items)
        if is_starred:
            raise NotCompiled("* and ** in a call are not compiled. Pass the list itself")
        arguments = [self.value(argument) for argument in node.args]
        keywords = {str(x.arg): self.value(x.value) for x in node.keywords}
        return self.apply(callee, *arguments, **keywords)

    def apply(self, function: Any, /, *arguments: Value, **keywords: Value) -> Value:
        if function is VARIES or function is None:
            raise Unsettled
        if isinstance(function, Bound):
            return self._method(function.function, function.owner, arguments, keywords)
        if isinstance(function, Closure):
            outer = function.scope
            path = self.code.site, function.definition
            scope = Scope(path, outer.function, outer, first=outer.first)
            return self._inline(function.definition, scope, arguments, keywords)
        own = getattr(self, f"_call_{getattr(function, '__name__', '')}", None)
        if own and function.__module__ in ("builtins", recipes.__name__):
            return _checked_call(own, *arguments, **keywords)
        if function is Listener.heard:
            return self.fields.heard(arguments[0])
        if function is OpinionHolder.__init__:
            return NOTHING
        if not callable(function) or type(function).__hash__ is None:
            raise NotCompiled("only functions and methods can be called")
        if function in numbers.FUNCTIONS:
            return _checked_call(numbers.FUNCTIONS[function], self.code, *arguments, **keywords)
        is_tuple = isinstance(function, type) and issubclass(function, tuple)
        if is_tuple and hasattr(function, "_fields"):
            given = inspect.signature(function).bind(*arguments, **keywords)
            given.apply_defaults()
            items = [x if isinstance(x, Value) else self.constant(x) for x in given.args]
            return lists.tuple_of(items, function._fields)
        return self._function(_RECIPES.get(function, function), arguments, keywords)

    def _function(
        self, function: Any, arguments: Sequence[Value], keywords: dict[str, Value]
    ) -> Value:
        if not isinstance(function, FunctionType) or _is_library(function):
            raise NotCompiled(_advice_on(function))
        was_shifted = self.fields.is_shifted
        if function.__code__ is _KEEPING_DIGITS:
            function, self.fields.is_shifted = inspect.unwrap(function), True
        try:
            scope = Scope((self.code.site, function), function, first=next(iter(arguments), None))
            return self._inline(definition_of(function), scope, arguments, keywords)
        finally:
            self.fields.is_shifted = was_shifted

    def _inline(
        self,
        definition: Definition,
        scope: Scope,
        arguments: Sequence[Value],
        keywords: dict[str, Value],
    ) -> Value:
        if self._depth > _DEEPEST:
            raise NotCompiled("a function that calls itself is not compiled. Use a loop")
        given, code = self._parameters(definition, scope, arguments, keywords), self.code
        scope.stores = stores_in(definition) + type(scope.stores)()
        scope.bound = {name: value for name, value in given.items() if name not in scope.stores}
        body = definition.body if isinstance(definition, ast.FunctionDef) else []
        *leading, last = body or [ast.Return(definition.body)]  # type: ignore[arg-type]
        returns = sum(isinstance(x, ast.Return) for x in ast.walk(definition))
        self._depth += 1
        try:
            with self.inside(scope):
                for name in scope.stores:
                    if ("may be unset", scope.path, name) in code.facts.noted:
                        lists.declare(code, (scope.path, name), name)
                        code.line(f"{code.name_for((scope.path, name), name)} = False")
                    if name in given:
                        scope.stores[name] += 1
                        self.put(ast.Name(name), given[name])
                if isinstance(last, ast.Return) and returns <= 1:  # its value needs no variable
                    if not self.run(leading):
                        raise Unsettled
                    return self.value(last.value) if last.value else NOTHING
                lists.declare(code, scope.path)
                with code.leavable() as scope.end:
                    if self.run(body):
                        lists.assign(code, scope.path, NOTHING)
                return lists.variable(code, scope.path)
        finally:
            self._depth -= 1

    def _parameters(
        self,
        definition: Definition,
        scope: Scope,
        arguments: Sequence[Value],
        keywords: dict[str, Value],
    ) -> dict[str, Value]:
        wanted = definition.args
        names = [x.arg for x in (*wanted.posonlyargs, *wanted.args)]
        named = [x.arg for x in wanted.kwonlyargs]
        if (wanted.vararg or wanted.kwarg) and scope.function.__name__ != "__init__":
            raise NotCompiled("*args and **kwargs are not compiled. Name the arguments")
        given = dict(zip(names, arguments, strict=False))
        are_too_many = len(arguments) > len(names) and not wanted.vararg
        if are_too_many or keywords.keys() - ({*names, *named} - given.keys()):
            raise NotCompiled(f"{scope.function.__name__} is not compiled with these arguments")
        if scope.parent is not None and (wanted.defaults or any(wanted.kw_defaults)):
            raise NotCompiled("an inner function's defaults are not compiled. Pass every argument")
        defaults = dict(zip(names[::-1], (scope.function.__defaults__ or ())[::-1], strict=False))
        defaults = {} if scope.parent else defaults | (scope.function.__kwdefaults__ or {})
        given |= keywords
        for name in (name for name in (*names, *named) if name not in given):
            if name not in defaults:
                raise Unsettled
            given[name] = self.constant(defaults[name])
        return given | {x.arg: known(ABSENT) for x in (wanted.vararg, wanted.kwarg) if x}

    def _method(
        self, method: Any, owner: Value, arguments: Sequence[Value], keywords: dict[str, Value]
    ) -> Value:
        if isinstance(method, str) and owner.kind == AGENT:
            return self.by_class(
                owner,
                method,
                lambda one: self._method(
                    on_class(self.classes_of(one)[0], method), one, arguments, keywords
                ),
            )
        if isinstance(method, staticmethod):
            return self.apply(method.__func__, *arguments, **keywords)
        if isinstance(method, classmethod):
            agent_class = known(self.classes_of(owner)[0])
            return self.apply(method.__func__, agent_class, *arguments, **keywords)
        if method is ABSENT:
            raise Unsettled
        if not isinstance(method, str):
            return self.apply(method, owner, *arguments, **keywords)
        if owner.known is RANDOM:
            return self._draw(method, arguments, keywords)
        if method == "append" and len(arguments) == 1:
            lists.append(self.code, owner, arguments[0])
            return NOTHING
        if method not in recipes.LIST_METHODS or owner.kind in NUMBERS:
            raise NotCompiled(f"the method {method} is not compiled")
        return self.apply(recipes.LIST_METHODS[method], owner, *arguments, **keywords)

    def _draw(self, name: str, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
        code = self.code
        code.facts.note("draws")
        if name == "random" and not arguments:
            return Value(FLOAT, (code.hold("uniform(twister)"),))
        if name == "_randbelow":
            return Value(INT, (code.hold(f"below(twister, {numbers.whole(code, arguments[0])})"),))
        if name not in recipes.DRAWS:
            raise NotCompiled(
                f"of self.random, only random, {', '.join(recipes.DRAWS)} are compiled"
            )
        return self.apply(recipes.DRAWS[name], known(RANDOM), *arguments, **keywords)

    # Python's built-in functions, and what the recipes cannot say in Python.

    def _call_len(self, items: Value) -> Value:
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
            return self.apply(recipes.stepped, first, stop, step)
        code = self.code
        low, high = ("0", numbers.whole(code, first))
        if stop is not None:
            low, high = code.hold(high), numbers.whole(code, stop)
        return Value(Span(INT), (low, code.hold(f"max({high} - {low}, 0)")))

    def _call_enumerate(self, items: Value, start: Value | None = None) -> Value:
        code, items = self.code, lists.copied(self.code, items)
        counter = code.hold(f"{numbers.whole(code, start) if start else 0} - 1")

        def each(body: Body) -> None:
            def numbered(item: Value) -> None:
                code.line(f"{counter} += 1")
                body(lists.tuple_of([Value(INT, (code.hold(counter),)), item]))

            self.each(items, numbered)

        return known(Generator(each, code.loops))

    def _call_zip(self, *sequences: Value, strict: Value = NOTHING) -> Value:
        code = self.code
        columns = [lists.copied(code, lists.sequence(code, x)) for x in sequences]
        lengths = [lists.length(code, column) for column in columns]
        if self.truth(strict).known is not False:
            code.require(" and ".join(f"{length} == {lengths[0]}" for length in lengths))

        def each(body: Body) -> None:
            index = code.hold("-1")
            with code.loop("while True:"), self.may_fail():
                code.line(f"{index} += 1")
                for column in columns:
                    code.line(f"if {index} >= {lists.length(code, column)}: break")
                body(lists.tuple_of([lists.item_at(code, column, index) for column in columns]))

        return known(Generator(each, code.loops))

    def _call_reversed(self, items: Value) -> Value:
        return self.apply(recipes.backwards, lists.copied(self.code, items))

    def _call_super(self, after: Value | None = None, agent: Value | None = None) -> Value:
        agent = agent or self.scope.first
        if agent is None or agent.kind != AGENT or len(self.classes_of(agent)) > 1:
            raise NotCompiled("super() is compiled only in a method of the agent")
        return known(Super(agent, after.known if after else self.scope.outside("__class__")))

    def _call_isinstance(self, agent: Value, wanted: Value) -> Value:
        if agent.kind != AGENT:
            raise NotCompiled("isinstance is compiled only for agents")

        def fits(one: Value) -> Value:
            return numbers.literal(issubclass(self.classes_of(one)[0], wanted.known))

        return self.by_class(agent, "", fits)

    def _call_hasattr(self, agent: Value, name: Value) -> Value:
        if agent.kind != AGENT or not isinstance(name.known, str):
            raise NotCompiled("hasattr is compiled only for an agent and a fixed name")
        if self.fields.of_agent(agent, name.known) or not self.fields.is_field(name.known):
            has = [on_class(x, name.known) is not ABSENT for x in self.classes_of(agent)]
            if len(set(has)) > 1:
                raise NotCompiled("only some agents have this. Ask with isinstance")
            return numbers.literal(has[0] or self.fields.is_field(name.known))
        return self.fields.is_set(agent, name.known)

    def _call_getattr(self, agent: Value, name: Value, default: Value | None = None) -> Value:
        has = self._call_hasattr(agent, name)
        if default is None:
            return self.attribute(agent, name.known)
        return self.either(has, lambda: self.attribute(agent, name.known), lambda: default)

    def _call_shorten(self, items: Value, length: Value) -> Value:
        lists.changeable(self.code, items, resizes=True)
        self.code.line(f"ints[{items.text} + 1] = {numbers.whole(self.code, length)}")
        return NOTHING

    def _call_floatness(self, value: Value) -> Value:
        value = numbers.number(self.code, value)
        if value.kind != MIXED:
            return numbers.literal(recipes.WHOLE if value.kind in WHOLE else recipes.FLOAT)
        text = f"choose({value.text} == np.floor({value.text}), {recipes.EITHER}, {recipes.FLOAT})"
        return Value(INT, (self.code.hold(text),))

    def _call_is_always_whole(self, value: Value) -> Value:
        return numbers.literal(value.kind in WHOLE)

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
        kind = code.facts.list_at(code.site)
        code.facts.widen_item(kind, INT)
        place, shape = code.hold("top"), f"{len(key.slots)}, {compared}, {floats}"
        code.line(
            f"top = sort(ints, reals, top, end, {keys.text}, {shape}, {self.truth(reverse).text})"
        )
        return Value(kind, (place,))


def _checked_call(function: Any, *arguments: Any, **keywords: Value) -> Value:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise NotCompiled("this function is not compiled with these arguments") from None
    return function(*arguments, **keywords)


def _is_library(function: FunctionType) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package in ("numpy", "scipy", "pandas", "networkx", "mesa", *sys.stdlib_module_names)


def _advice_on(function: Any) -> str:
    name = getattr(function, "__name__", "this")
    home = getattr(function, "__module__", None) or type(function).__module__
    owner = getattr(function, "__self__", None)
    if isinstance(owner, random.Random) or "numpy.random" in (home + type(owner).__module__):
        return "this draw is not fixed by the seed, so runs will not repeat. Draw from self.random"
    if function is print:
        return "print is not compiled. Take it out, and see the state with --keep-final"
    if home.startswith(("numpy", "scipy", "statistics")):
        return f"{name} is from a library. Write it with math, min, max and sum"
    return f"{name} is not compiled. Write it with numbers, lists, if and for"
