"""GraphML and GEXF."""

import io
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from opinion_model.basics.errors import InputError, counted, listed, quoted
from opinion_model.basics.limits import check_depth, check_size
from opinion_model.files.networks.ties import Record, Ties, graph_of, pick_relation

_Event = tuple[str, Element, list[Element]]


def _elements(text: str) -> Iterator[_Event]:
    """Each element as it closes, with its ancestors. Tags lose their namespaces."""
    stack: list[Element] = []
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                stack.append(element)
                check_depth(len(stack))
                continue
            stack.pop()
            yield element.tag, element, stack
            if element.tag in ("node", "edge") and stack:
                element.clear()
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are refused. Export it again.") from None
    except ParseError as error:
        raise InputError(f"this XML is damaged ({error}).") from None


def xml_ties(text: str, relation: str | None) -> Ties:
    root = re.search(r"<(?:\w+:)?(graphml|gexf)\b", text[:100_000])
    if root is None:
        for _ in _elements(text):  # entities and damage are the more useful things to report
            pass
        raise InputError("this XML is neither GraphML nor GEXF. Export it as one of those.")
    return _graphml(text, relation) if root[1] == "graphml" else _gexf(text)


def _ends(element: Element) -> tuple[str, str]:
    return element.get("source", "").strip(), element.get("target", "").strip()


def _meaning(word: str, meanings: dict[str, bool]) -> bool:
    if word.strip().lower() not in meanings:
        raise InputError(f"{quoted(word)} is no direction. Use {' or '.join(meanings)}.")
    return meanings[word.strip().lower()]


_KINDS = {"directed": True, "undirected": False, "mutual": False}
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


def _without_boxes(
    nodes: list[Record], edges: list[Record], boxes: set[str]
) -> tuple[list[Record], list[str]]:
    """A node that only holds others is no agent. One with ties of its own has to be."""
    tied = boxes & {end for edge in edges for end in edge.names}
    kept, notes = [x for x in nodes if x.names[0] in tied or x.names[0] not in boxes], []
    if len(kept) < len(nodes):
        notes.append(f"Left out {counted(len(nodes) - len(kept), 'group')} that only held others.")
    if tied:
        notes.append(f"Groups with ties of their own count as agents: {listed(sorted(tied), 4)}.")
    return kept, notes


def _graphml(text: str, relation: str | None) -> Ties:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    graphs: dict[Element, tuple[list[Record], list[Record]]] = {}
    boxes: set[str] = set()
    for tag, element, ancestors in _elements(text):
        if tag == "key":
            name = names[element.get("id", "")] = element.get("attr.name", element.get("id", ""))
            for kind, values in defaults.items():
                applies = element.get("for", "all") in (kind, "all")
                if applies and element.find("default") is not None:
                    values[name] = element.findtext("default")
        elif tag == "hyperedge":
            raise InputError("it has hyperedges. Replace them with ties between pairs.")
        elif tag in defaults and ancestors and ancestors[-1].tag == "graph":
            values = defaults[tag] | {
                names.get(data.get("key", ""), data.get("key", "")): data.text
                for data in element.findall("data")
                if not len(data)
            }
            outermost = next(x for x in ancestors if x.tag == "graph")
            nodes, edges = graphs.setdefault(outermost, ([], []))
            if tag == "node":
                if (label := element.find("data/*/NodeLabel")) is not None:  # as yEd writes it
                    values.setdefault("label", label.text)
                nodes.append(Record((element.get("id", "").strip(),), values))
                if element.find("graph") is not None or "yfiles.foldertype" in element.attrib:
                    boxes.add(nodes[-1].names[0])
            else:
                one_way = _meaning(ancestors[-1].get("edgedefault", "undirected"), _KINDS)
                if "directed" in element.attrib:
                    one_way = _meaning(element.attrib["directed"], _TRUTHS)
                edges.append(Record(_ends(element), values, one_way))
            check_size(len(nodes), len(edges))
    titles = [graph.get("id") or str(number) for number, graph in enumerate(graphs, 1)]
    chosen = pick_relation(titles, relation) if len(titles) > 1 else 0
    nodes, edges = list(graphs.values())[chosen] if graphs else ([], [])
    nodes, notes = _without_boxes(nodes, edges, boxes)
    # igraph and yEd number their nodes n0, n1 … and keep the real names as data.
    anonymous = all(re.fullmatch(r"n\d+(::n\d+)*", node.names[0]) for node in nodes)
    labels = [key for key in ("name", "label") if all(node.values.get(key) for node in nodes)]
    ties = graph_of("GraphML", nodes, edges, labels[0] if anonymous and labels else None)
    ties.relations = titles if len(titles) > 1 else []
    ties.notes += notes
    return ties


def _moment(text: str | None, otherwise: float) -> float:
    if not text:
        return otherwise
    try:
        return float(text)
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        fault = f"{quoted(text)} is neither a number nor a date like 2024-05-31."
        raise InputError(fault) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _lateness(value: Element) -> tuple[float, float]:
    """Orders GEXF's values by when they end, then start. One without a time comes first."""
    start = value.get("timestamp") or value.get("start") or value.get("startopen")
    end = value.get("timestamp") or value.get("end") or value.get("endopen")
    return _moment(end, math.inf if start else -math.inf), _moment(start, -math.inf)


def _gexf(text: str) -> Ties:
    titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    nodes, edges, dynamic = list[Record](), list[Record](), False
    boxes: set[str] = set()
    for tag, element, ancestors in _elements(text):
        if tag == "attribute" and ancestors and ancestors[-1].get("class") in titles:
            kind, key = ancestors[-1].attrib["class"], element.get("id", "")
            titles[kind][key] = element.get("title", key)
            if element.find("default") is not None:
                defaults[kind][titles[kind][key]] = element.findtext("default")
        elif tag in titles:
            given = [x for x in ("label", "weight", "kind") if x in element.attrib]
            values = defaults[tag] | {x: element.get(x) for x in given}
            for value in sorted(element.findall("attvalues/attvalue"), key=_lateness):
                key = value.get("for", value.get("id", ""))
                values[titles[tag].get(key, key)] = value.get("value")
            if tag == "node":
                nodes.append(Record((element.get("id", "").strip(),), values))
                parents = [element.get("pid")]
                parents += [x.get("for") for x in element.findall("parents/*")]
                parents += [x.get("id") for x in ancestors if x.tag == "node"]
                boxes.update(parent.strip() for parent in parents if parent)
            else:
                graph = next((x for x in ancestors if x.tag == "graph"), element)
                kind = element.get("type", graph.get("defaultedgetype", "undirected"))
                edges.append(Record(_ends(element), values, _meaning(kind, _KINDS)))
            check_size(len(nodes), len(edges))
        elif tag == "graph":
            dynamic = element.get("mode") == "dynamic"
    nodes, notes = _without_boxes(nodes, edges, boxes)
    ties = graph_of("GEXF", nodes, edges)
    ties.notes += notes
    if dynamic:
        ties.notes.append("It changes over time: all its ties count, each with its latest values.")
    return ties
