"""Node-link JSON, as NetworkX, D3, graphology and Cytoscape.js write it."""

import json
import re
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_depth
from opinion_model.files.networks.ties import Record, Ties, graph_of
from opinion_model.files.tables.columns import cell_text


def _objects(document: Any, *keys: str) -> list[dict[str, Any]]:
    for key in keys:
        if isinstance(document, dict) and isinstance(document.get(key), list):
            return [_flat(x) if isinstance(x, dict) else {"id": x} for x in document[key]]
    raise InputError(f"this JSON has no list called {' or '.join(keys)}, so it is not node-link.")


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """graphology keeps values under attributes, and Cytoscape.js everything under data."""
    for key in ("attributes", "data"):
        if isinstance(item.get(key), dict):
            item = item.pop(key) | item
    return item


def _depth(text: str) -> int:
    brackets = re.sub(r'"(?:[^"\\]++|\\.?)*+"?|[^"\[\]{}]++', "", text, flags=re.S)
    opens = np.isin(np.frombuffer(brackets.encode(), np.uint8), list(b"[{"))
    return int(np.cumsum(np.where(opens, 1, -1)).max(initial=0))


def _name(value: Any) -> str:
    return cell_text(value.get("id", value.get("name")) if isinstance(value, dict) else value)


def _one_way(item: dict[str, Any], default: bool) -> bool:
    if item.get("directed", default) not in (True, False):
        raise InputError(f"directed must be true or false, not {quoted(item['directed'])}.")
    return bool(item.pop("directed", default))


def node_link_ties(text: str) -> Ties:
    check_depth(_depth(text))
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"this JSON is damaged ({error}).") from None
    if isinstance(document, dict) and "nodes" not in document:
        document = document.get("elements", document.get("graph"))
    nodes, links = _objects(document, "nodes"), _objects(document, "links", "edges")
    declared, directed = "directed" in document, _one_way(document, False)
    keyed = bool(nodes) and all("key" in node for node in nodes)
    options = document.get("options")
    if keyed and (isinstance(options, dict) or not any(map(_name, nodes))):  # graphology
        kind = options.get("type", "mixed") if isinstance(options, dict) else "mixed"
        if kind not in ("directed", "undirected", "mixed"):
            raise InputError(f"its type must be directed, undirected or mixed, not {quoted(kind)}.")
        declared, directed = True, kind != "undirected"
        nodes = [{**node, "id": node["key"]} for node in nodes]
        links = [{"directed": directed and not x.pop("undirected", False), **x} for x in links]
    ids = [_name(node) or str(k) for k, node in enumerate(nodes)]
    ends = [(link.pop("source", None), link.pop("target", None)) for link in links]
    # Older D3 files point at nodes by position.
    by_position = all(type(end) is int and 0 <= end < len(ids) for pair in ends for end in pair)
    by_position &= not {str(end) for pair in ends for end in pair} <= set(ids)
    by_position &= not any(type(node.get("id")) is int for node in nodes)
    edges = [
        Record(
            tuple(ids[x] if by_position else _name(x) for x in pair), link, _one_way(link, directed)
        )
        for pair, link in zip(ends, links, strict=True)
    ]
    records = [Record((name,), node) for name, node in zip(ids, nodes, strict=True)]
    ties = graph_of("node-link JSON", records, edges)
    ties.declares_direction = declared
    return ties
