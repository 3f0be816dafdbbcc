"""Which of two files holds the answers, and which the ties."""

import pytest

from opinion_model import InputError, Scenario
from opinion_model.app.fits import fit_upload
from opinion_model.files.sources import Upload


def table(name, heading, rows):
    return Upload(name, "\n".join([heading, *(",".join(map(str, x)) for x in rows)]).encode())


PEOPLE = range(1, 13)
FRIENDS = table("a", "id,friend1,friend2", [(k, k % 12 + 1, (k + 4) % 12 + 1) for k in PEOPLE])
PAIRS = table("a", "node1,node2", [(k, k % 12 + 1) for k in PEOPLE])
SCALE = table("b", "id,wave1,wave2", [(k, k % 5 + 1, k % 3 + 2) for k in PEOPLE])


def fitted(*files, **choices):
    return fit_upload(files, choices, Scenario.preset("karate"), lambda stage: None)


@pytest.mark.parametrize(("ties", "links"), [(FRIENDS, 24), (PAIRS, 24)])
@pytest.mark.parametrize("order", [1, -1])
def test_numbered_friends_are_not_taken_for_rounds(ties, links, order):
    panel = fitted(*[ties, SCALE][::order]).panel
    assert panel.rounds == ["wave1", "wave2"] and panel.people.links == links


def test_where_the_content_leaves_it_open_the_visitor_says():
    other = Upload("c", FRIENDS.content)
    with pytest.raises(InputError, match="Answers are in"):
        fitted(FRIENDS, other)
    assert fitted(FRIENDS, other, answers="1").notes[0].startswith("The answers are those of 'c'")


def test_no_file_is_ignored_in_silence():
    with pytest.raises(InputError, match="not 3 files"):
        fitted(FRIENDS, SCALE, PAIRS)
    with pytest.raises(InputError, match=r"^d: .*under Network"):
        fitted(SCALE, Upload("d", b"%PDF"))
    assert "'a' is not used" in fitted(FRIENDS, SCALE, ties="everybody").notes[0]


def test_rows_without_ids_are_not_matched_to_the_network_on_screen():
    file = table("b", "wave1,wave2", [(k % 5, k % 3) for k in range(34)])
    assert fitted(file).notes[0].startswith("No network")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "answers",
    [
        table("b", "age,photoid,wave1,wave2", [(k % 3 + 1, k, k % 5, k % 3) for k in PEOPLE]),
        table("b", "photoid,round,opinion", [(k, t, k * t % 5) for t in (1, 2) for k in PEOPLE]),
    ],
    ids=["wide", "long"],
)
def test_the_ties_tell_which_column_holds_the_ids(answers, order):
    result = fitted(*[FRIENDS, answers][::order])
    assert result.panel.ids == list(map(str, PEOPLE)) and result.panel.people.links == 24
    assert "Took 'photoid' as the ids" in " ".join(result.notes)


@pytest.mark.parametrize("heading", ["code,partner", "row,age"])
def test_ids_are_not_guessed_among_rivals_or_row_numbers(heading):
    pairs = [(13 - k, k % 12 + 1) if heading == "code,partner" else (k, 40) for k in PEOPLE]
    rows = [(*pair, k % 5, k % 3) for k, pair in enumerate(pairs)]
    with pytest.raises(InputError, match="id_column"):
        fitted(table("b", f"{heading},wave1,wave2", rows), FRIENDS, answers="0")
