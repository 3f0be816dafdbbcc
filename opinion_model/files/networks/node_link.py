"""Node-link JSON, as NetworkX and D3 write it."""

import json
from typing import Any

from opinion_model.errors import InputError, quoted
from opinion_model.files.networks.ties import Record, Ties, graph_of
from opinion_model.files.tables.columns import cell_text


def _objects(document: Any, *keys: str) -> list[dict[str, Any]]:
    for key in keys:
        if isinstance(document, dict) and isinstance(document.get(key), list):
            return [item if isinstance(item, dict) else {"id": item} for item in document[key]]
    raise InputError(f"this JSON has no list called {' or '.join(keys)}, so it is not node-link.")


def _name(value: Any) -> str:
    return cell_text(value.get("id", value.get("name")) if isinstance(value, dict) else value)


def _one_way(item: dict[str, Any], default: bool) -> bool:
    if item.get("directed", default) not in (True, False):
        raise InputError(f"directed must be true or false, not {quoted(item['directed'])}.")
    return bool(item.pop("directed", default))


def node_link_ties(text: str) -> Ties:
    try:
        document = json.loads(text)
    except RecursionError:
        raise InputError("it is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"this JSON is damaged ({error}).") from None
    if isinstance(document, dict) and "nodes" not in document:
        document = document.get("graph")
    nodes, links = _objects(document, "nodes"), _objects(document, "links", "edges")
    declared, directed = "directed" in document, _one_way(document, False)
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
