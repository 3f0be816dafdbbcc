"""Whether a column of numbers says if there is a tie, or only something about it."""

from opinion_model.files.networks.directions import TYPE_HEADINGS
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import Column, Numbers, folded

WEIGHT_HEADINGS = ("weight", "edgeweight", "poids", "peso", "gewicht")
_UNRELATED = {
    *("distance", "dist", "length", "cost", "km", "miles", "lat", "lon", "latitude", "longitude"),
    *("duration", "start", "end", "age", "diff", "difference", "gap", "delay", "lag", "censored"),
    *("same", "reciprocal", "reciprocated", "mutual", "id", "suid", "class", "group", "cluster"),
    *("width", "size", "thickness", "color", "colour", "opacity", "transparency", "alpha", "style"),
    *("selected", "hidden", "visible", "visibility", "curved", "bend", "arrow", "font"),
    "betweenness",
}
_DRAWING = ("r", "g", "b", "x", "y")


def could_be_value(column: Column | Numbers, ties: Ties, numeric_columns: int) -> bool:
    """In a graph format an edge is there anyway, so only its weight or value can take it away."""
    heading = folded(column.name)
    if heading in WEIGHT_HEADINGS or isinstance(column, Numbers):
        return True
    if ties.blank_is_tie or column.name in ties.leading:
        return heading == "value"
    words = set(kinds.words_in(column.name))
    if words & {"weight", "tie"}:
        return True
    if heading in TYPE_HEADINGS or words & _UNRELATED or kinds.holds_times(column):
        return False
    return numeric_columns == 1 or not (heading in _DRAWING or kinds.could_be_clock(column))
