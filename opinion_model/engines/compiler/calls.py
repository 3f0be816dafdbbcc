"""Translates calls. A function with source is written out where it is called."""

import ast
import inspect
import math
import random
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from opinion_model.engines.agents import Listener
from opinion_model.engines.holder import OpinionHolder

from . import lists, math_recipes, numbers, numpy_recipes, recipes
from .branches import Bound, Closure, is_plain_named_tuple, never
from .built_ins import METHOD_FOR, BuiltIns
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import ABSENT, MODEL, RANDOM, WIRING, on_class
from .kinds import AGENT, BOOL, FLOAT, INT, NONE, NUMBERS, Kind, List, Span, Table
from .labels import is_plain_enum
from .scopes import Definition, Scope, definition_of, returns_in, stores_in

_RECIPES: dict[Any, Any] = {
    sum: recipes.compensated_sum if sys.version_info >= (3, 12) else recipes.plain_sum,
    any: recipes.any_of,
    all: recipes.all_of,
    list: recipes.listed,
    sorted: recipes.in_order,
    divmod: recipes.quotient_and_rest,
    map: recipes.mapped,
    vars(OpinionHolder)["opinion"].fset: recipes.set_opinion,
    vars(OpinionHolder)["next_opinion"].fset: recipes.set_next_opinion,
    OpinionHolder.advance: recipes.advance,
    **math_recipes.RECIPES,
}
_KEEPING_DIGITS = Listener.average.__code__  # of the wrapper
_DEEPEST = 30


@dataclass(frozen=True)
class Rest:
    """What *args holds. It can only be passed on, and **kwargs only while it is empty."""

    values: Sequence[Value]


class Calls(BuiltIns):
    _depth = 0

    def run(self, statements: Sequence[ast.stmt]) -> bool:
        raise NotImplementedError  # in statements

    def _Call(self, node: ast.Call) -> Value:
        callee = self.value(node.func).known
        is_starred = any(isinstance(x, ast.Starred) for x in node.args)
        is_extreme = callee is min or callee is max
        if not node.keywords and (callee is math.hypot or (is_starred and is_extreme)):
            items = self._List(ast.List(node.args))
            if is_extreme:  # of one number, Python would want a list
                self.code.require(f"{lists.length(self.code, items)} > 1")
            return self.apply(callee if is_extreme else math_recipes.length_of, items)
        arguments, keywords = list[Value](), {}
        for argument in node.args:
            if isinstance(argument, ast.Starred):
                arguments += self._passed_on(argument.value)
                continue
            if isinstance(argument, ast.Call) and (callee is float or callee is int):
                self.code.facts.note("made plain", (self.scope.path, argument))
            arguments.append(self.value(argument))
        for keyword in node.keywords:
            if keyword.arg is not None:
                keywords[keyword.arg] = self.value(keyword.value)
            elif self._passed_on(keyword.value):
                raise Unsettled
        return self.apply(callee, *arguments, **keywords)

    def _passed_on(self, node: ast.expr) -> Sequence[Value]:
        if not isinstance(rest := self.value(node).known, Rest):
            raise NotCompiled("* and ** in a call are not compiled. Pass the list itself")
        return rest.values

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
        if not callable(function) or type(function).__hash__ is None:
            raise NotCompiled("only functions and methods can be called")
        if function in METHOD_FOR:
            return _checked_call(getattr(self, METHOD_FOR[function]), *arguments, **keywords)
        if function is Listener.heard and not self.code.facts.has("ties"):
            return _checked_call(self.fields.heard, *arguments, **keywords)
        if function is OpinionHolder.__init__:
            return self._made(*arguments, **keywords)
        if function in numbers.FUNCTIONS:
            return _checked_call(numbers.FUNCTIONS[function], self.code, *arguments, **keywords)
        if function in numpy_recipes.OF_NUMBERS or function in numpy_recipes.OF_LISTS:
            return self._numpys(function, arguments, keywords)
        if is_plain_named_tuple(function):
            given = inspect.signature(function).bind(*arguments, **keywords)
            given.apply_defaults()
            items = [x if isinstance(x, Value) else self.constant(x) for x in given.args]
            return lists.tuple_of(items, function._fields)
        if is_plain_enum(function) and len(arguments) == 1 and not keywords:
            members = {member.value: member for member in function}
            return self.look_up(known(members), arguments[0], self.constant, never)
        result = self._function(_RECIPES.get(function, function), arguments, keywords)
        if function is statistics.mean and self.code.facts.has("numpy's numbers"):
            raise NotCompiled("mean rounds down NumPy's whole numbers. Use np.mean or fmean")
        return result

    def _made(self, *arguments: Value, **keywords: Value) -> Value:
        """What `OpinionHolder.__init__` sets is in the state from the start."""
        given = [*arguments[1:], *(keywords[x] for x in ("model", "index") if x in keywords)]
        is_usual = given == [known(MODEL), Value(INT, ("me",))]
        if self.fields.is_made or not is_usual or not self.code.is_sure_to_run:
            raise NotCompiled("call super().__init__(model, index) once, and first")
        self.fields.is_made = True
        return NOTHING

    def _numpys(
        self, function: Any, arguments: Sequence[Value], keywords: dict[str, Value]
    ) -> Value:
        facts, name = self.code.facts, function.__name__
        facts.note("calls numpy")
        if not facts.has("made plain", self.code.site):
            facts.note("numpy's numbers")
        kinds = [x.kind for x in (*arguments, *keywords.values()) if x.kind != NONE]
        if function in numpy_recipes.OF_LISTS and kinds:
            recipe, kinds = numpy_recipes.OF_LISTS[function], _items_of(kinds[0], name)
        else:
            recipe = numpy_recipes.OF_NUMBERS.get(function)
            if any(kind not in NUMBERS or kind == BOOL for kind in kinds):
                raise NotCompiled(f"np.{name} is compiled only for single numbers")
        result = self.apply(recipe, *arguments, **keywords)
        if FLOAT in kinds and recipe not in numpy_recipes.NEVER_FLOAT:
            return Value(FLOAT, (numbers.real(self.code, result),))
        return Value(result.kind, result.slots)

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
                if (
                    isinstance(last, ast.Return) and returns_in(definition) <= 1
                ):  # its value needs no variable
                    if not self.run(leading):
                        raise Unsettled
                    return self.value(last.value) if last.value else NOTHING
                lists.declare(code, scope.path)
                with code.leavable() as scope.end:
                    if self.run(body):
                        lists.assign(code, scope.path, NOTHING)
                return lists.read(code, scope.path)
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
        by_name, named = ([x.arg for x in xs] for xs in (wanted.args, wanted.kwonlyargs))
        given = dict(zip(names, arguments, strict=False))
        are_too_many = len(arguments) > len(names) and not wanted.vararg
        if are_too_many or keywords.keys() - ({*by_name, *named} - given.keys()):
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
        rests = (wanted.vararg, arguments[len(names) :]), (wanted.kwarg, ())
        return given | {x.arg: known(Rest(values)) for x, values in rests if x}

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
        if owner.known is WIRING and method in ("tie", "untie"):
            return self.fields.rewire(method, *arguments)
        if owner.known is RANDOM:
            return self._draw(method, arguments, keywords)
        if isinstance(owner.kind, Table):
            return self._of_table(method, owner, *arguments, **keywords)
        if method == "append":
            if len(arguments) != 1 or keywords:
                raise Unsettled
            lists.append(self.code, owner, arguments[0])
            return NOTHING
        return self.apply(recipes.LIST_METHODS[method], owner, *arguments, **keywords)

    def _of_table(self, method: str, table: Value, *arguments: Value, **keywords: Value) -> Value:
        if method == "get" and len(arguments) in (1, 2) and not keywords:
            key, default, *_ = (*arguments, NOTHING)
            return self.look_up(table, key, self.constant, lambda: default)
        if method == "get" or arguments or keywords or table.known is VARIES:
            raise NotCompiled(f"{method} is not compiled here. Look a key up with […]")
        return known(getattr(table.known, method)())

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


def _items_of(kind: Kind, name: str) -> list[Kind]:
    if isinstance(kind, List) and kind.root.item is None:
        raise Unsettled
    items: Any = [kind.root.item] if isinstance(kind, List) else getattr(kind, "items", None)
    items = [kind.item] if isinstance(kind, Span) else items
    if not items or any(item not in NUMBERS for item in items):
        raise NotCompiled(f"np.{name} is compiled only for a list of numbers")
    return list(items)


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
    twin = name.replace("arc", "a").removesuffix("er")  # as in arctan and power
    if home.startswith("numpy") and twin in vars(math):
        return f"np.{name} is not compiled, as it may round differently. Use math.{twin}"
    if home.startswith("numpy") and name in ("array", "asarray", "zeros", "ones", "full", "arange"):
        return "arrays are not compiled. Use a list: np.mean and the like take that too"
    if home.startswith(("numpy", "scipy", "statistics")):
        return f"{name} is from a library. Write it with math, min, max and sum"
    return f"{name} is not compiled. Write it with numbers, lists, if and for"
