"""The agents' state, from the slots of compiled code to Python's values and back."""

import math
from collections import namedtuple
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.core.links import Links
from opinion_model.engines.state import UNSET, Ref, column, items_of

from .kinds import AGENT, BOOL, FLOAT, INT, LINK, MIXED, NONE, Kind, Label, List, Maybe, Span, Tuple
from .program import Program
from .world import ROWS, TOP, HeapFull, World

_PARTS: dict[Kind, str] = {AGENT: "population", LINK: "links"}
_ARRAY_TYPES: dict[Kind, type] = {BOOL: bool, INT: np.int64, FLOAT: float, MIXED: float}


class Values:
    """A list that two agents share stays shared. A number that may be whole or not is a float."""

    def __init__(self, program: Program, world: World, links: Links) -> None:
        self._world, self._table = world, world.state.reshape(-1, world.agents)
        self._program, self._links = program, links
        self._heaps = {"i": world.heap, "f": world.heap.view(float)}
        self._lists: dict[int, Any] = {}  # by place as they are read; places by id as written

    def read(self) -> dict[str, NDArray[Any]]:
        found = dict(zip(ROWS[1:], self._table[1 : len(ROWS)].copy(), strict=True))
        return found | {name: self._objects(name) for name in self._program.state_fields}

    def read_one(self, name: str) -> NDArray[Any] | None:
        """As in `read`, but numbers, and lists of as many each, are not made into objects."""
        if name in ROWS:
            return self._table[ROWS.index(name)].copy()
        if name not in self._program.state_fields:
            return None
        row, kind = self._program.fields[name]
        cells, item = self._table[row], kind.root.item if isinstance(kind, List) else None
        if np.isnan(cells).any():
            return self._objects(name)
        if kind in _ARRAY_TYPES:
            return cells.astype(_ARRAY_TYPES[kind])
        if item in _ARRAY_TYPES:
            starts, lengths = (self._world.heap[cells.astype(int) + k] for k in (0, 1))
            if lengths.min() == lengths.max() > 0:
                rows = self._heaps[item.slots][starts[:, None] + np.arange(lengths[0])]
                return rows.astype(_ARRAY_TYPES[item])
        return self._objects(name)

    def _objects(self, name: str) -> NDArray[Any]:
        row, kind = self._program.fields[name]
        cells = self._table[row : row + max(len(kind.slots), 1)].T.tolist()
        return column([UNSET if math.isnan(x[0]) else self._value(kind, iter(x)) for x in cells])

    def write(self, agents: Mapping[str, NDArray[Any]], first: int = 0) -> None:
        """Of the agents from ``first`` on."""
        for name in {*ROWS, *self._program.state_fields} & agents.keys():
            row, kind = self._program.fields[name]
            for agent, value in enumerate(agents[name].tolist(), first):
                slots = [math.nan] if value == UNSET else self._slots(kind, value) or [0]
                self._table[row : row + len(slots), agent] = slots

    def write_ties(self, links: Links) -> None:
        """Each agent's list of links, and of untied ones."""
        world, heap = self._world, self._world.heap
        for k, numbers in enumerate((links.held, links.untied)):
            numbers = numbers[np.argsort(links.listeners[numbers], kind="stable")]
            lengths = np.bincount(links.listeners[numbers], minlength=world.agents)
            places = world.counters[TOP] + 3 * np.arange(world.agents)
            first = places[-1] + 3
            world.counters[TOP] = first + len(numbers)
            if world.counters[TOP] > world.heap_end:
                raise HeapFull
            heap[places] = first + np.cumsum(lengths) - lengths
            heap[places + 1] = heap[places + 2] = lengths
            heap[first : first + len(numbers)] = numbers
            self._table[self._program.ties_row + k] = places

    def held(self) -> Ints:
        heap, places = self._world.heap, self._table[self._program.ties_row].astype(int)
        starts, lengths = heap[places], heap[places + 1]
        before = np.cumsum(lengths) - lengths
        return heap[np.repeat(starts - before, lengths) + np.arange(lengths.sum())]

    def _value(self, kind: Kind, slots: Iterator[float]) -> Any:
        if isinstance(kind, Maybe):
            is_there, value = next(slots), self._value(kind.kind, slots)
            return value if is_there else None
        if isinstance(kind, Tuple):
            items = tuple(self._value(item, slots) for item in kind.items)
            return namedtuple("Fields", kind.names)(*items) if kind.names else items
        if isinstance(kind, Span):
            numbers = range(first := int(next(slots)), first + int(next(slots)))
            return numbers if kind.item == INT else [Ref(_PARTS[kind.item], x) for x in numbers]
        if isinstance(kind, List):
            return self._list_at(int(next(slots)), kind.root.item or NONE)
        if isinstance(kind, Label):
            return self._program.facts.labels.of(kind).get(int(next(slots)))
        if kind in _PARTS:
            return Ref(_PARTS[kind], int(next(slots)))
        plain: dict[Kind, type] = {BOOL: bool, INT: int}
        return None if kind == NONE else plain.get(kind, float)(next(slots))

    def _list_at(self, place: int, item: Kind) -> list[Any]:
        if place not in self._lists:
            start, length = self._world.heap[place : place + 2].tolist()
            slots = (self._heaps[x][k].item() for k, x in enumerate(item.slots * length, start))
            self._lists[place] = [self._value(item, slots) for _ in range(length)]
        return self._lists[place]

    def _slots(self, kind: Kind, value: Any) -> list[float]:
        if value is None:
            return [0] * len(kind.slots)
        if isinstance(kind, Maybe):
            return [1, *self._slots(kind.kind, value)]
        if isinstance(kind, Tuple):
            return [x for pair in zip(kind.items, value, strict=True) for x in self._slots(*pair)]
        if isinstance(kind, Span | List) and isinstance(value, Ref):
            value = items_of(value, self._links, self._world.counted)
        if isinstance(kind, Span):
            return [*self._slots(kind.item, value[0] if len(value) else None), len(value)]
        if isinstance(kind, List):
            return [self._place_of(value, kind.root.item or NONE)]
        if isinstance(kind, Label):
            return [self._program.facts.labels.number(value)]
        return [value.number if kind in _PARTS else value]

    def _place_of(self, values: list[Any], item: Kind) -> int:
        if id(values) not in self._lists:
            world, place = self._world, int(self._world.counters[TOP])
            slots = [x for value in values for x in self._slots(item, value)]
            world.counters[TOP] += 3 + len(slots)
            if world.counters[TOP] > world.heap_end // 2:
                raise HeapFull
            world.heap[place : place + 3] = place + 3, len(values), len(values)
            for k, (view, slot) in enumerate(zip(item.slots * len(values), slots, strict=True)):
                self._heaps[view][place + 3 + k] = slot
            self._lists[id(values)] = place, values
        return self._lists[id(values)][0]
