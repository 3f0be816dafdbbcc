"""Pajek networks (.net) and projects (.paj)."""

import html
import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_size
from opinion_model.files.networks.ties import (
    Ties,
    distinct,
    pick_relation,
    record_columns,
    two_mode,
)
from opinion_model.files.networks.tokens import TieList, agent_in, count_in, value_in
from opinion_model.files.tables.columns import Column, is_number

_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|"([^"]*)"|(\S+)')
_RELATION = re.compile(r':\s*(\d{1,9})\s*"?([^"]*)')
_SHAPES = (
    *("ellipse", "box", "diamond", "triangle", "cross", "empty", "circle"),
    *("house", "man", "woman"),
)
_TIES = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VALUES = ("partition", "vector")
_OTHERS = ("permutation", "cluster", "hierarchy", "events", "description")


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    found = _WORD.findall(line)
    return [escaped.replace('\\"', '"') or raw or bare for escaped, raw, bare in found]


@dataclass
class _Network:
    name: str
    size: int = -1
    first_mode: int = 0
    labels: dict[int, str] = field(default_factory=dict)
    by_label: dict[str, int] = field(default_factory=dict)
    values: dict[int, dict[str, str]] = field(default_factory=dict)
    relations: dict[int, TieList] = field(default_factory=lambda: defaultdict(TieList))
    titles: dict[int, str] = field(default_factory=dict)
    declared: bool = True  # False without *Vertices: the ties then name the agents


class _Vector(NamedTuple):
    name: str
    cells: list[str]
    networks_before: int


class _Reader:
    def __init__(self) -> None:
        self.networks: list[_Network] = []
        self.vectors: list[_Vector] = []
        self.section, self.relation, self.entries, self.line = "", 0, 0, 0

    def read(self, text: str) -> None:
        for self.line, raw in enumerate(io.StringIO(text), 1):
            line = raw.strip()
            if line.startswith("*"):
                self.close_section()
                self.open_section(line)
            elif line and not line.startswith(("%", "/*", "#")):
                self.take(_words(line))
        self.close_section()

    def close_section(self) -> None:
        if self.section == "matrix" and self.entries != (size := self.networks[-1].size) ** 2:
            if not self.networks[-1].first_mode:
                raise InputError(
                    f"the *Matrix that ends at line {self.line:,} has {self.entries:,} entries, "
                    f"not {size:,} × {size:,}."
                )

    def open_section(self, line: str) -> None:
        keyword, rest = re.findall(r"\*\s*([A-Za-z]*)\s*(.*)", line)[0]
        keyword = keyword.lower()
        if keyword == "vertices" and self.section in _VALUES + _OTHERS:
            return
        self.section, self.entries = keyword, 0
        if keyword == "network":
            self.networks.append(_Network(rest.strip('"')))
        elif keyword == "vertices":
            if self.networks and not self.networks[-1].declared:
                raise InputError(f"line {self.line:,}: ties come before *Vertices.")
            if not self.networks or self.networks[-1].size >= 0:
                self.networks.append(_Network(str(len(self.networks) + 1)))
            stated = rest.partition("%")[0].split()[:2] or [""]
            sizes = [count_in(word, self.line) for word in stated]
            check_size(agents=sizes[0])
            self.networks[-1].size, self.networks[-1].first_mode = sizes[0], sum(sizes[1:])
        elif keyword in _TIES:
            if not self.networks or self.networks[-1].size < 0:
                if keyword == "matrix":
                    raise InputError(f"line {self.line:,}: a *Matrix needs *Vertices before it.")
                self.networks = self.networks or [_Network("1")]
                self.networks[-1].size, self.networks[-1].declared = 0, False
            named = _RELATION.match(rest)
            self.relation = int(named[1]) if named else 0
            if named:
                self.networks[-1].titles.setdefault(self.relation, named[2].strip() or named[1])
        elif keyword in _VALUES:
            name = re.sub(r"\.(clu|vec)$", "", rest.strip('"'))
            self.vectors.append(_Vector(name, [], len(self.networks)))
        elif keyword not in _OTHERS:
            raise InputError(f"line {self.line:,}: Pajek has no section {quoted(line)}.")

    def take(self, words: list[str]) -> None:
        if self.section in _VALUES:
            self.vectors[-1].cells.extend(words)
        elif self.section == "vertices":
            self.take_vertex(self.networks[-1], words)
        elif self.section in _TIES and not self.networks[-1].first_mode:
            self.take_ties(self.networks[-1], words)

    def take_vertex(self, network: _Network, words: list[str]) -> None:
        agent = agent_in(words[0], network.size, self.line)
        if agent in network.labels:
            raise InputError(f"line {self.line:,}: vertex {agent + 1:,} is listed twice.")
        label = re.sub(r"&#\w+;", lambda code: html.unescape(code[0]), "".join(words[1:2])).strip()
        network.labels[agent], network.by_label[label] = label, agent
        rest = words[2:]
        while rest and (is_number(rest[0]) or rest[0] in _SHAPES):
            rest = rest[1:]
        if len(rest) > 1:
            network.values[agent] = dict(zip(rest[::2], rest[1::2], strict=False))

    def take_ties(self, network: _Network, words: list[str]) -> None:
        relation, line = self.relation, self.line
        if self.section == "matrix":
            for word in words:
                value = value_in(word, line)
                if value and self.entries < network.size**2:
                    row, column = divmod(self.entries, network.size)
                    network.relations[relation].add(row, column, value, True, line)
                self.entries += 1
            return
        if words[0].endswith(":"):
            relation, words = count_in(words[0][:-1], line), words[1:]
        is_list, value = self.section.endswith("list"), 1.0
        if len(words) < 2 - is_list:
            raise InputError(f"line {line:,} lacks one end of its tie.")
        if not is_list and len(words) > 2 and not words[2][:1].isalpha() and words[2][:1] != "[":
            value = value_in(words[2], line)
        if is_list:  # a minus sign there only tells Pajek how to draw
            words = [re.sub(r"^-(?=\d+$)", "", word) for word in words]
        first, *others = (self.agent(network, word) for word in (words if is_list else words[:2]))
        for other in others:
            network.relations[relation].add(first, other, value, self.section[0] == "a", line)

    def agent(self, network: _Network, word: str) -> int:
        if not network.declared and word not in network.by_label:
            network.labels[network.size], network.by_label[word] = word, network.size
            network.size += 1
        if word in network.by_label and not (network.declared and word.isdigit()):
            return network.by_label[word]
        return agent_in(word, network.size, self.line)

    def vectors_of(self, network: _Network) -> list[_Vector]:
        """A vector belongs to the last network of its size, and to others of those agents."""
        own, borrowed = [], []
        for vector in (x for x in self.vectors if len(x.cells) == network.size):
            owners = [x for x in self.networks[: vector.networks_before] if x.size == network.size]
            if not owners or owners[-1] is network:
                own.append(vector)
            elif network.labels and owners[-1].labels == network.labels:
                borrowed.append(vector)
        return own + [x for x in borrowed if x.name not in {vector.name for vector in own}]


def pajek_ties(text: str, relation: str | None) -> Ties:
    reader = _Reader()
    reader.read(text)
    networks = [network for network in reader.networks if network.size >= 0]
    if not networks:
        raise InputError("this Pajek file has no network: *Vertices is missing.")
    choices = []
    for network in networks:
        keys = sorted({*network.relations, *network.titles}) or [0]
        for key in keys:
            title = network.titles.get(key, str(key))
            if len(networks) > 1:
                title = network.name if len(keys) == 1 else f"{network.name}/{title}"
            is_untitled = title == "0" and len(keys) == 1
            choices.append((network.name if is_untitled else title, network, key))
    titles = [title for title, _, _ in choices]
    _, network, key = choices[pick_relation(titles, relation)]
    if network.first_mode:
        modes = f"{network.first_mode:,} and {network.size - network.first_mode:,}"
        raise two_mode(f"*Vertices declares modes of {modes}")
    notes: list[str] = []
    ids = distinct([network.labels.get(agent, "") for agent in range(network.size)], notes)
    ties = network.relations[key].ties("Pajek", ids)

    def place(agent: int) -> str:
        return f"vertex {quoted(ids[agent])}"

    attributes = record_columns([network.values.get(k, {}) for k in range(len(ids))], place)
    attributes += [Column.of(x.name, x.cells, place) for x in reader.vectors_of(network)]
    ties.attributes, ties.relations, ties.notes = attributes, titles, notes
    return ties
