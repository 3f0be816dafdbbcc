"""GML: nested lists of keys and values."""

import html
import re
from html.entities import html5
from typing import Any

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_depth
from opinion_model.files.networks.ties import Record, Ties, graph_of, pick_relation

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[A-Za-z_][\w.-]*")
_Pairs = list[tuple[str, Any]]


def _unescaped(text: str) -> str:
    """Only whole entities: HTML would also read the &not in &notes."""

    def character(found: re.Match[str]) -> str:
        return html.unescape(found[0]) if found[1][0] == "#" else html5.get(found[1], found[0])

    return re.sub(r"&(#\d{1,7};|#[xX][\da-fA-F]{1,6};|\w+;)", character, text)


def _parse(text: str) -> _Pairs:
    stack: list[_Pairs] = [[]]
    key = None
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line:,}: {quoted(token)} is out of place in GML.")
        else:
            value = [] if token == "[" else _unescaped(token.strip('"')).strip()
            stack[-1].append((key, value))
            key = None
            if isinstance(value, list):
                stack.append(value)
                check_depth(len(stack))
    if key is not None or len(stack) > 1:
        raise InputError("this GML ends too early: a [ is never closed. Export it again.")
    return stack[0]


def _lists(pairs: _Pairs, wanted: str) -> list[_Pairs]:
    return [value for key, value in pairs if key.lower() == wanted and isinstance(value, list)]


def _values(pairs: _Pairs) -> dict[str, str]:
    return {key: value for key, value in pairs if isinstance(value, str)}


def gml_ties(text: str, relation: str | None) -> Ties:
    graphs = _lists(_parse(text), "graph")
    if not graphs:
        raise InputError("this GML has no graph [ … ].")
    titles = [_values(x).get("label", str(number)) for number, x in enumerate(graphs, 1)]
    graph = graphs[pick_relation(titles, relation) if len(graphs) > 1 else 0]
    directed = _values(graph).get("directed", "0")
    if directed not in ("0", "1"):
        raise InputError(f"directed must be 0 or 1, not {quoted(directed)}.")
    nodes = [Record((x.pop("id", ""),), x) for x in map(_values, _lists(graph, "node"))]
    edges = [
        Record((x.pop("source", ""), x.pop("target", "")), x, x.pop("directed", directed) == "1")
        for x in map(_values, _lists(graph, "edge"))
    ]
    labels = [key for key in ("label", "name") if any(key in node.values for node in nodes)]
    ties = graph_of("GML", nodes, edges, labels[0] if labels else None)
    ties.relations = titles if len(graphs) > 1 else []
    return ties
