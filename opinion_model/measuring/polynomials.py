"""A measure as a polynomial in opinions and state, where its code shows that it is one.

One of degree 1 has an exact mean and sd, and one of degree 2 an exact mean.
"""

import warnings
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from opinion_model.basics.arrays import Ints
from opinion_model.core.stages import Stage
from opinion_model.engines.tracing.forms import Form, is_numeric, terms_of
from opinion_model.engines.tracing.paths import Obstacle, Paths
from opinion_model.engines.tracing.sandbox import Sandbox
from opinion_model.measuring.functions import Function
from opinion_model.measuring.groups import Group, read_only
from opinion_model.measuring.meter import ONE_AT_A_TIME
from opinion_model.theory.averages import Polynomial
from opinion_model.theory.course import Course

_SECONDS, _SYMBOL = 0.3, 3e-6


class _State:
    def __init__(self, course: Course, group: Group, paths: Paths) -> None:
        self._course, self._group, self._paths = course, group, paths

    def __getitem__(self, name: str) -> NDArray[Any]:
        course, members = self._course, self._group.members
        if (first := course.place_of(name)) is not None:
            self._paths.spend(_SYMBOL * len(members))
            forms = (Form.of(first + k) + course.origins[name] for k in members.tolist())
            return read_only(np.fromiter(forms, object, len(members)))
        if (values := course.constant(self._group.stage, name)) is None:
            raise Obstacle("")
        return self._group.of(values)


class _Now:
    """As `Moment`, without the step and the graph."""

    def __init__(self, state: _State, group: Group) -> None:
        self.state, self.leaders, self.column = state, group.leaders, group.column
        self._group = group

    opinions = property(lambda self: self.state["opinion"])
    first_opinions = property(lambda self: self.state["first_opinion"])
    links = property(lambda self: self._group.first_ends)

    def __getattr__(self, name: str) -> NoReturn:
        raise Obstacle("")


def polynomial_of(
    taken: str | Function, course: Course, stage: Stage, members: Ints
) -> Polynomial | None:
    """``taken`` is a function of ``now``, or the name of a state, for its mean."""
    group, paths = Group(stage, members[stage.present[members]]), Paths(_SECONDS, most_variables=2)
    state, paths.may_branch = _State(course, group, paths), False
    sandbox = Sandbox(lambda base, name: vars(base)[name])
    with suppress(Obstacle), ONE_AT_A_TIME, warnings.catch_warnings(action="error"):
        with paths.following():
            if isinstance(taken, str):
                value = state[taken].mean()
            else:
                value = sandbox.of(taken, "")(_Now(state, group))
            sandbox.check()
            terms = terms_of(value) if is_numeric(value) and len(group.members) else {}
        if terms and not paths.draws and np.isfinite(list(terms.values())).all():
            return _as_arrays(terms, len(course.origins) * len(stage.absent))
    return None


def _as_arrays(terms: dict[tuple[int, ...], float], size: int) -> Polynomial:
    weights, pairs = np.zeros(size), {key: x for key, x in terms.items() if len(key) == 2 and x}
    for key, value in terms.items():
        if len(key) == 1:
            weights[key[0]] = value
    products = None
    if pairs:
        products = sparse.coo_array(
            (list(pairs.values()), tuple(np.transpose(list(pairs)))), (size,) * 2
        )
    return Polynomial(terms.get((), 0.0), weights, products)
