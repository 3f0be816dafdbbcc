"""What the headings of a table say about it."""

import re
from collections import defaultdict

from opinion_model.files.tables.columns import folded, is_number

# The two ends of a tie, and what the pair says about direction.
_ENDS = {
    ("speaker", "listener"): "speaks",
    ("ego", "alter"): "listens",
    ("source", "target"): "",
    ("src", "dst"): "",
    ("source", "destination"): "",
    ("vertex1", "vertex2"): "",  # NodeXL
    ("node1", "node2"): "",
    ("source", "cible"): "",  # Gephi in French, Spanish, Portuguese and German
    ("origen", "destino"): "",
    ("origem", "destino"): "",
    ("quelle", "ziel"): "",
    ("from", "to"): "looks directed",
    ("sender", "receiver"): "looks directed",
    ("sender", "recipient"): "looks directed",
    ("origin", "destination"): "looks directed",
}
_AFFIX = re.compile(r"^(?:id|node)(?=..)|(?<=..)(?:node|vertex|agent)?(?:id|name|label)?$")
_HEADING_WORDS = {
    *("id", "name", "node", "vertex", "agent", "actor", "person", "student", "pupil", "user"),
    *("member", "friend", "partner", "respondent", "nominator", "nominee", "follower", "followee"),
    *("author", "character", "employee", "from", "to", "who", "whom", "first", "second", "weight"),
    *("value", "strength", "count", "probability", "head", "tail", "start", "end", "column"),
}
RESPONDENT_HEADINGS = ("id", "ego", "respondent", "student", "studentid", "name", "yourname")
_NOMINATIONS = re.compile(r"nomin|friend|choice|alter|contact|pick|peer")


def end_columns(headings: list[str]) -> tuple[int, int, str] | None:
    """The columns of a tie's two ends, if the headings name them, and what they imply."""
    exact = [folded(heading) for heading in headings]
    for words in (exact, [_AFFIX.sub("", word) for word in exact]):
        for (first, second), sense in _ENDS.items():
            if first in words and second in words:
                ends = words.index(first), words.index(second)
                if sense == "speaks" and ends[0] > ends[1]:
                    return ends[1], ends[0], "listens"
                return *ends, sense
    return None


def sense_of(first: str, second: str) -> str:
    """What these two headings, in this order, say about direction."""
    found = end_columns([first, second])
    if found is None:
        return ""
    if found[0] == 0:
        return found[2]
    return {"listens": "speaks", "speaks": "listens"}.get(found[2], found[2])


def is_question(heading: str) -> bool:
    words = "who|whom|which|with whom|to whom|name|list|select|choose|please"
    opening = rf"(?:\w{{1,4}}[.):] *)?(?:{words}) \w+ \w"
    return "?" in heading or bool(re.match(opening, heading, re.I))


def is_heading_word(cell: str) -> bool:
    return not _HEADING_WORDS.isdisjoint(re.findall(r"[a-z]+", cell.casefold()))


def stem(name: str) -> str:
    return re.sub(r"\d+", "", folded(name))


def numbered_columns(headings: list[str]) -> dict[str, list[int]]:
    """Series such as friend1, friend2, by their stem; or a question's parts, by the question."""
    series = defaultdict(list)
    for index, heading in enumerate(headings):
        question, dash, _ = heading.rpartition(" - ")
        if dash:
            series[question].append(index)
        elif stem(heading) != folded(heading) and not is_number(heading):
            series[stem(heading)].append(index)
    # In friend1,friend2,weight the series is a tie's two ends.
    has_id = any(folded(heading) in RESPONDENT_HEADINGS for heading in headings[2:])
    return {name: columns for name, columns in series.items() if columns[0] > 0 or has_id}


def means_nominations(name: str) -> bool:
    return bool(_NOMINATIONS.search(name.casefold()))
