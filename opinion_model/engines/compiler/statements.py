"""Translates statements. Each method says whether the line after it can be reached."""

import ast
import sys
from collections.abc import Callable, Sequence
from functools import partial

from . import lists, numbers, recipes
from .branches import Closure
from .calls import Calls
from .facts import NOTHING, VARIES, NotCompiled, Value, known
from .fields import on_class
from .kinds import AGENT, KNOWN, LINK, List
from .writer import Block

_MOST_ROUNDS = 10**8  # of a while loop; then Mesa takes over, which Ctrl-C can stop


class Translator(Calls):
    def run(self, statements: Sequence[ast.stmt]) -> bool:
        for statement in statements:
            goes_on = not isinstance(statement, ast.Return)
            with self.may_fail():
                goes_on = self.dispatch(statement) is not False
            if not goes_on:
                return False
        return True

    def put(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self._put_in_variable(target.id, value)
        elif isinstance(target, ast.Attribute):
            self._put_in_attribute(self.value(target.value), target.attr, value)
        elif isinstance(target, ast.Subscript) and not isinstance(target.slice, ast.Slice):
            lists.set_item(self.code, self.value(target.value), self.value(target.slice), value)
        elif isinstance(target, ast.Tuple | ast.List):
            if any(isinstance(x, ast.Starred) for x in target.elts):
                raise NotCompiled("* before = is not compiled. Use a slice")
            for part, item in zip(target.elts, self.unpacked(value, len(target.elts)), strict=True):
                self.put(part, item)
        else:
            raise NotCompiled("a slice cannot be assigned to. Make a new list")

    def _put_in_variable(self, name: str, value: Value) -> None:
        code, scope = self.code, self.scope
        if value.kind == KNOWN and scope.stores[name] == 1:
            scope.bound[name] = value
        else:
            lists.assign(code, (scope.path, name), value, name)
            if ("may be unset", scope.path, name) in code.facts.noted:
                code.line(f"{code.name_for((scope.path, name), name)} = True")
        scope.assigned.add(name)

    def _put_in_attribute(self, owner: Value, name: str, value: Value) -> None:
        owner = numbers.present(self.code, owner)
        if owner.kind == LINK:
            return self.fields.set_link(owner, name, value)
        if owner.kind != AGENT:
            raise NotCompiled("only agents and links can be changed. Keep the number on the agent")
        if not any(type(on_class(x, name)) is property for x in self.classes_of(owner)):
            return self.fields.write(owner, name, value)

        def through_setter(agent: Value) -> Value:
            setter = getattr(on_class(self.classes_of(agent)[0], name), "fset", None)
            return self.apply(setter, agent, value)

        self.by_class(owner, name, through_setter)
        return None

    def _Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):
            self.value(node.value)

    def _Pass(self, node: ast.Pass) -> None:
        pass

    def _Assign(self, node: ast.Assign) -> None:
        (target, *others), source = node.targets, node.value
        if not others and isinstance(target, ast.Tuple) and isinstance(source, ast.Tuple):
            if len(target.elts) == len(source.elts):  # no tuple is made, so anything may be in it
                values = [self.value(x) for x in source.elts]
                for part, item in zip(target.elts, values, strict=True):
                    self.put(part, item)
                return
        value = self.value(node.value)
        for target in node.targets:
            self.put(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self.put(node.target, self.value(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        def changed(old: Value) -> Value:
            old = numbers.present(self.code, old)
            if not isinstance(old.kind, List):
                return numbers.binary(self.code, node.op, old, self.value(node.value))
            if not isinstance(node.op, ast.Add):
                raise NotCompiled("a list takes only += here. Write it with =")
            self.apply(recipes.extend, old, self.value(node.value))
            return old

        target = node.target
        if isinstance(target, ast.Name):
            self.put(target, changed(self.value(target)))
        elif isinstance(target, ast.Attribute):
            owner = self.value(target.value)
            self._put_in_attribute(owner, target.attr, changed(self.attribute(owner, target.attr)))
        else:
            items = numbers.present(self.code, self.value(target.value))
            index = self.value(target.slice)
            lists.set_item(self.code, items, index, changed(self.item(items, index)))

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        if node.decorator_list:
            raise NotCompiled("a decorator on an inner function is not compiled")
        self._put_in_variable(node.name, known(Closure(node, self.scope)))

    def _Import(self, node: ast.Import) -> None:
        for alias in node.names:
            if alias.name not in sys.modules or "." in alias.name:
                raise NotCompiled("move this import to the top of the file")
            self._put_in_variable(alias.asname or alias.name, known(sys.modules[alias.name]))

    def _Return(self, node: ast.Return) -> bool:
        assert self.scope.end is not None
        lists.assign(self.code, self.scope.path, self.value(node.value) if node.value else NOTHING)
        self.code.leave(self.scope.end)
        return False

    def _Raise(self, node: ast.Raise) -> bool:
        self.code.require("False")
        return False

    def _Assert(self, node: ast.Assert) -> None:
        if __debug__:
            self.code.require(self.test(node.test).text)

    def _If(self, node: ast.If) -> bool:
        test = self.test(node.test)
        return self._branch(test, lambda: self.run(node.body), lambda: self.run(node.orelse))

    def _branch(self, test: Value, then: Callable[[], bool], otherwise: Callable[[], bool]) -> bool:
        if test.known is not VARIES:
            return then() if test.known else otherwise()
        scope, outcomes = self.scope, []
        before = scope.assigned
        for header, branch in ((f"if {test.text}:", then), ("else:", otherwise)):
            scope.assigned = set(before)
            with self.code.under(header):
                if branch():
                    outcomes.append(scope.assigned)
        scope.assigned = set.intersection(*outcomes) if outcomes else before
        return bool(outcomes)

    def _Match(self, node: ast.Match) -> bool:
        subject = self.value(node.subject)

        def equals(pattern: ast.pattern) -> Value:
            if not isinstance(pattern, ast.MatchValue):
                raise NotCompiled("only plain values can follow case. Use if")
            with self.apart(pattern):
                return self.compare(ast.Eq(), subject, self.value(pattern.value))

        def first_of(cases: list[ast.match_case]) -> bool:
            if not cases:
                return True
            pattern, guard = cases[0].pattern, cases[0].guard
            if isinstance(pattern, ast.MatchOr):
                with self.apart(pattern):
                    fits = self.chain(ast.Or(), [partial(equals, x) for x in pattern.patterns])
            elif isinstance(pattern, ast.MatchAs) and pattern.name is None:
                fits = numbers.literal(True)
            else:
                fits = equals(pattern)
            if guard is not None:
                with self.apart(guard):
                    fits = self.chain(ast.And(), [lambda: fits, lambda: self.test(guard)])
            return self._branch(fits, lambda: self.run(cases[0].body), lambda: first_of(cases[1:]))

        return first_of(node.cases)

    def _For(self, node: ast.For) -> None:
        def loop(end: Block) -> None:
            def body(item: Value) -> None:
                self.put(node.target, item)
                self._round(node.body, end)

            self.each(self.value(node.iter), body)

        self._loop(loop, node.orelse)

    def _While(self, node: ast.While) -> bool:
        code, is_endless = self.code, isinstance(node.test, ast.Constant) and bool(node.test.value)

        def loop(end: Block) -> None:
            rounds = code.hold("0")
            with code.loop("while True:"):
                code.line(f"if not {self.test(node.test).text}: break")
                code.line(f"{rounds} += 1")
                code.require(f"{rounds} < {_MOST_ROUNDS}")
                self._round(node.body, end)

        return self._loop(loop, node.orelse).is_left or not is_endless

    def _loop(self, loop: Callable[[Block], None], otherwise: list[ast.stmt]) -> Block:
        scope, before = self.scope, set(self.scope.assigned)
        with self.code.leavable() as end:
            try:
                loop(end)
                scope.assigned = set(before)
                self.run(otherwise)
            finally:
                scope.assigned = before
        return end

    def _round(self, body: list[ast.stmt], end: Block) -> None:
        with self.code.leavable() as round_end:
            self.scope.loops.append((end, round_end))
            try:
                self.run(body)
            finally:
                self.scope.loops.pop()

    def _Break(self, node: ast.Break) -> bool:
        self.code.leave(self.scope.loops[-1][0])
        return False

    def _Continue(self, node: ast.Continue) -> bool:
        self.code.leave(self.scope.loops[-1][1])
        return False
