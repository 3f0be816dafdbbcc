"""Choosing the reader by a file's content."""

import re
from collections.abc import Mapping
from typing import Any

from opinion_model.errors import InputError
from opinion_model.files.networks.gml import gml_ties
from opinion_model.files.networks.layouts import table_ties
from opinion_model.files.networks.matrix_market import matrix_market_ties
from opinion_model.files.networks.node_link import node_link_ties
from opinion_model.files.networks.pajek import pajek_ties
from opinion_model.files.networks.ties import Ties, two_mode
from opinion_model.files.networks.ucinet import ucinet_ties
from opinion_model.files.sources import decode
from opinion_model.files.tables.delimited import read_delimited
from opinion_model.files.tables.workbooks import is_workbook, read_sheet

_XML = re.compile(r"\s*<(?:\?xml|!|(?:\w+:)?(?:graphml|gexf|html|svg)\b)", re.I)
_JSON = re.compile(r'\s*(?:\{\s*["}]|\{\s*$|\[\s*[\[{])')
_PAJEK = re.compile(r"^[ \t]*\*[ \t]*(?:vertices|network)\b", re.I | re.M)
_DL = re.compile(
    r"\s*dl\b[\s,]*(?:n[rcm]?\s*=|n[rcm]?\s+\d+\s[\s\S]*data\s*:|format|labels|title)", re.I
)
_GML = re.compile(r'(?:^|["\d] )[ \t]*graph\s*\[', re.I | re.M)
_DOT = re.compile(r"^\s*(?:strict +)?(?:di)?graph\b[^\n{,]*\s*\{\s*$", re.M)


def read_ties(content: bytes, settings: Mapping[str, Any]) -> tuple[Ties, str | None]:
    """The ties, and what is left of ``relation`` to choose among their columns."""
    relation, decimal = settings.get("relation"), settings.get("decimal")
    layout, header = settings.get("layout"), settings.get("header")
    if is_workbook(content):
        # Excel forbids / in a sheet's name, so sheet/column is never ambiguous.
        sheet, _, column = (relation or "").partition("/")
        table, sheets = read_sheet(content, sheet or None, "relation", decimal)
        if sheet.casefold() in (name.strip().casefold() for name in sheets):
            relation = column or None
        ties = table_ties(table, layout, header, relation)
        if len(sheets) > 1 and relation is None:
            ties.relations = sheets
        return ties, relation
    text, notes = decode(content, settings.get("encoding"))
    if re.match(r"% bip \w", text):
        raise two_mode("its first line declares it bipartite")
    structured = None if layout else _structured_ties(text, relation)
    ties = structured or table_ties(read_delimited(text, decimal), layout, header, relation)
    ties.notes += notes
    ties.looks_directed |= bool(re.match(r"% asym \w|# Directed graph", text))  # KONECT and SNAP
    return ties, relation


def _structured_ties(text: str, relation: str | None) -> Ties | None:
    start = text.lstrip()[:20_000]
    if _XML.match(start):
        from opinion_model.files.networks.xml_graphs import xml_ties

        return xml_ties(text, relation)
    if _JSON.match(start):
        return node_link_ties(text)
    if re.match(r"%+ ?MatrixMarket", start, re.I):
        return matrix_market_ties(text)
    if _PAJEK.search(start):
        return pajek_ties(text, relation)
    if _DL.match(start):
        return ucinet_ties(text, relation)
    if _GML.search(start):
        return gml_ties(text, relation)
    if _DOT.search(start[:500]) or re.match(r"nodedef>|\*node data|\*tie data", start, re.I):
        raise InputError("DOT, GDF and VNA files are not read. Export GraphML or an edge list.")
    return None
