"""Dropped files are told apart by content, in any order, and a failed drop changes nothing."""

import random
import re

import pytest
from playwright.sync_api import expect

from opinion_model import Scenario
from opinion_model.files.sources import Upload
from tests.app.pages import drop, expects, press, see, type_into
from tests.app.test_session import Tab

TIES = "from,to\nAda,Ben\nBen,Cem\nCem,Dora\nDora,Ada\nAda,Cem"
OPINIONS = "id,opinion\nAda,1\nBen,2\nCem,5\nDora,7"


def send(tab, *files, role="", **options):
    named = [{"role": role, "name": name} for name, _ in files]
    reply = tab.ask("upload", [text.encode() for _, text in files], files=named, options=options)
    return reply.get("result", reply)


def read(ties, opinions, **settings):
    files = Upload("a.csv", ties.encode()), Upload("b.csv", opinions.encode())
    return Scenario.from_file(files[0], agents=files[1], **settings)


def survey(draw):
    """A network and its opinions, each in one of several forms."""
    size = draw.randint(12, 40)
    prefix = draw.choice(["", "p"])
    ids = [f"{prefix}{k + 1}" for k in range(size)]
    friends = {
        x: [ids[k - 1], draw.choice([y for y in ids if y not in (x, ids[k - 1])])]
        for k, x in enumerate(ids)
    }
    ties = draw.choice(
        [
            ["source,target", *(f"{x},{y}" for x in ids for y in friends[x])],
            ["from,to", *(f"{x},{friends[x][0]}" for x in ids)],
            [f"{x} {y}" for x in ids for y in friends[x]],
            ["id,friend1,friend2", *(",".join([x, *friends[x]]) for x in ids)],
            [
                ",".join(["", *ids]),
                *(",".join([x, *(str(int(y in friends[x])) for y in ids)]) for x in ids),
            ],
            [
                f"*Vertices {size}",
                *(f'{k + 1} "{x}"' for k, x in enumerate(ids)),
                "*Edges",
                *(f"{k + 1} {k}" for k in range(1, size)),
            ],
        ]
    )
    heading, row = draw.choice(
        [
            ("id,opinion", lambda x: f"{x},{draw.randint(1, 5)}"),
            ("name;age;opinion", lambda x: f"{x};{draw.randint(50, 70)};{draw.random():.2f}"),
            ("opinion,id,listen", lambda x: f"{draw.randint(1, 5)},{x},0.4"),
            ("id,q1", lambda x: f"{x},{draw.randint(1, 5)}"),
        ]
    )
    options = {"opinion_column": "q1"} if "q1" in heading else {}
    return "\n".join(ties), "\n".join([heading, *map(row, draw.sample(ids, size))]), options


@pytest.mark.parametrize("seed", range(40))
def test_in_any_order_together_or_apart(seed):
    ties, opinions, options = survey(random.Random(seed))
    a, b = ("a.csv", ties), ("b.csv", opinions)
    for drops in ([[a], [b]], [[b], [a]], [[a, b]], [[b, a]]):
        tab = Tab()
        for files in drops:
            reading = send(tab, *files)["reading"]
        assert reading["files"] == {"network": "a.csv", "agents": "b.csv"}
        send(tab, **options)
        assert tab.session.scenario == read(ties, opinions, **options)


@pytest.mark.parametrize("role", ["network", "agents"])
def test_a_file_in_the_wrong_place_goes_to_the_right_one(role):
    tab = Tab()
    for file in (("b.csv", OPINIONS), ("a.csv", TIES)):
        send(tab, file, role=role)
    assert tab.session.scenario == read(TIES, OPINIONS)


@pytest.mark.parametrize(
    "files",
    [
        [("a.csv", TIES), ("b.csv", OPINIONS.replace("Dora", "Zoe"))],
        [("a.csv", TIES), ("b.csv", TIES)],
        [("a.csv", OPINIONS), ("b.csv", OPINIONS)],
        [("a.pdf", "%PDF\0")],
        [("b.csv", OPINIONS)],
    ],
    ids=["a stranger", "two networks", "two tables", "no table", "other people"],
)
def test_a_failed_drop_changes_nothing(files):
    tab = Tab("preset=karate&listen=0.9&seed=1")
    tab.ask("batch")
    assert "scene" not in send(tab, *files)
    assert tab.session.scenario == Scenario.preset("karate", listen=0.9)
    assert tab.ask("stop")["result"]["count"] == 1000


def test_opinions_keep_the_dials_edits_and_events_and_undo_keeps_the_files():
    tab, settings = Tab(), {"listen": 0.9, "stubbornness": 0.1, "trust": 2}
    edits, events = [{"tie": ["Ben", "Dora"]}], [{"at": 2, "silence": "Ada"}]
    send(tab, ("a.csv", TIES))
    own = [*edits, {"set": "Ada", "opinion": 0.5}]
    tab.ask("change", settings={**settings, "edits": own, "events": events})
    send(tab, ("junk.pdf", "%PDF\0"))
    reading = send(tab, ("b.csv", OPINIONS))["reading"]
    assert tab.session.scenario == read(TIES, OPINIONS, **settings, edits=edits, events=events)
    assert "The files replace what was set here of: opinion." in reading["notes"]
    assert tab.ask("undo")["result"]["reading"]["files"] == {"network": "a.csv"}


def test_opinions_for_a_preset_keep_its_dials_and_can_be_read_again():
    tab = Tab("preset=zealots&seed=1")
    table = "id,opinion\n" + "\n".join(f"{k},{k % 7 + 1 if k != 9 else ''}" for k in range(34))
    send(tab, ("b.csv", table))
    send(tab, no_opinion="drop")
    assert tab.session.scenario.agents == 33
    send(tab, no_opinion="mean")
    scenario = tab.session.scenario
    assert (scenario.agents, scenario.stubbornness.sum(), scenario.opinions[1]) == (34, 2, 2)


def test_a_table_may_be_of_the_agents_as_edited():
    tab = Tab()
    send(tab, ("a.csv", TIES))
    tab.ask("change", settings={"listen": 0.9, "edits": [{"remove": "Dora"}]})
    send(tab, ("b.csv", OPINIONS.removesuffix("\nDora,7")))
    scenario = tab.session.scenario
    assert (scenario.opinions.tolist(), scenario.listen.tolist()) == ([1, 2, 5], [0.9] * 3)


def test_an_earlier_table_stays_only_with_a_network_that_it_fits():
    tab = Tab()
    send(tab, ("a.csv", TIES), ("b.csv", OPINIONS))
    assert "Kept 'b.csv'" in send(tab, ("c.csv", TIES + "\nBen,Dora"))["reading"]["notes"][0]
    misspelt = send(tab, ("c.csv", TIES + "\nBen,Dorra"))
    assert "scene" not in misspelt and "Dorra" in misspelt["reading"]["problem"]
    send(tab, ("shop.csv", "item,price\ntea,2.5\nrice,1.2\nsalt,0.5\noil,4.1"))
    assert send(tab, ("a.csv", TIES))["reading"]["files"]["agents"] == "b.csv"
    reading = send(tab, ("d.csv", "from,to\nUma,Vic\nVic,Wim"))["reading"]
    assert reading["files"] == {"network": "d.csv"} and tab.session.scenario.made_up


@pytest.mark.parametrize("name", ["a.csv", "corrected.csv"])
def test_the_same_people_keep_their_dials_also_after_a_reload(name):
    tab, settings = Tab(), {"listen": 0.2, "edits": [{"set": "Ben", "stubbornness": 0.6}]}
    send(tab, ("a.csv", TIES), ("b.csv", OPINIONS))
    tab = Tab(tab.ask("change", settings=settings)["result"]["scene"]["link"])
    ties = TIES + "\nBen,Dora"
    assert "Drop their table again" in " ".join(send(tab, (name, ties))["reading"]["notes"])
    send(tab, ("b.csv", OPINIONS))
    assert tab.session.scenario == read(ties, OPINIONS, **settings)
    notes = send(tab, ("d.csv", "from,to\nUma,Vic\nVic,Wim"))["reading"]["notes"]
    assert "without your dials and edits" in " ".join(notes)


def test_numbered_classes_are_not_mixed():
    tab = Tab()
    ties = [
        "from,to\n" + "\n".join(f"{k},{(k + gap) % 7 + 1}" for k in range(1, 8))
        for gap in (0, 1, 2)
    ]
    tables = [
        "id,opinion\n" + "\n".join(f"{k},{k * x % 5}" for k in range(1, 8)) for x in (1, 2, 3)
    ]
    send(tab, ("a.csv", ties[0]), ("a-op.csv", tables[0]))
    assert "agents" in send(tab, ("new.csv", ties[0] + "\n1,4"))["reading"]["files"]
    assert send(tab, ("new.csv", ties[1]))["reading"]["files"] == {"network": "new.csv"}
    for file in (("b-op.csv", tables[1]), ("c-op.csv", tables[2]), ("c.csv", ties[2])):
        send(tab, file)
    assert tab.session.scenario == read(ties[2], tables[2])


def test_a_corrected_file_is_not_given_the_old_leave_to_drop_agents():
    tab = Tab()
    send(tab, ("a.csv", TIES), ("b.csv", OPINIONS.replace("Dora", "Dorra")))
    assert "scene" in send(tab, unmatched="skip", no_opinion="drop")
    assert "'Benn'" in send(tab, ("b.csv", OPINIONS.replace("Ben", "Benn")))["reading"]["problem"]


def test_a_chosen_wave_goes_with_its_table():
    tab, rows = Tab(), OPINIONS.splitlines()[1:]
    waves = ["wave,id,opinion", *(f"1,{x}.5" for x in rows), *(f"2,{x}" for x in rows)]
    send(tab, ("a.csv", TIES), ("waves.csv", "\n".join(waves)))
    send(tab, where=["wave=2"])
    ties, later = TIES + "\nBen,Dora", OPINIONS.replace("7", "6")
    send(tab, ("corrected.csv", ties))
    assert tab.session.scenario == read(ties, OPINIONS)
    send(tab, ("b.csv", later))
    assert tab.session.scenario == read(ties, later)


def test_on_the_page_opinions_first(visit):
    page = visit()
    drop(page, ("opinions.csv", OPINIONS))
    see(page, "If its ties are in another file, drop that next")
    expects(page, "chain")
    drop(page, ("ring.csv", TIES))
    expects(page, read(TIES, OPINIONS))
    expect(page.locator(".om-network h2")).to_contain_text("ring 4 agents")
    type_into(page, "Followers listen, exact value", "0.9")
    page.get_by_label("Direction").select_option("listens")
    expects(page, read(TIES, OPINIONS, direction="listens", follower_listen=0.9))
    press(page, "Undo")
    expect(page.get_by_label("Direction")).to_have_value("")
    press(page, "Leave out the table")
    see(page, "4 agents, 5 ties, opinions made up")


AWKWARD = [
    ["from,to\n" + "\n".join(f"p{k},p{k + 1}" for k in range(9))],
    ["source,target,weight\na,b,-1\nb,c,1"],
    ["source,target,friend,advice\na,b,1,1\nb,c,1,0\nc,a,0,1"],
    ["p,q,r\na,x,k\na,y,l\nc,y,k\nc,x,l"],
    ["school,nr,friend1,friend2\nx,1,2,3\nx,2,3,\nx,3,1,\ny,1,3,\ny,2,1,3\ny,3,2,"],
    [TIES, OPINIONS + "\nZoe,3"],
    [TIES, OPINIONS.replace("7", "")],
    [TIES, OPINIONS.replace("7", "-99")],
    [TIES, OPINIONS + "\nAda,3"],
    [TIES, "id,party,age\nAda,left,20\nBen,right,30\nCem,left,41\nDora,left,52"],
    [TIES, "id,opinion\nAda,left\nBen,right\nCem,left\nDora,left"],
    [TIES, "id,opinion\n1,1\n2,2\n3,5\n4,7"],
]


def test_a_message_names_only_choices_that_the_form_has(visit):
    page, named = visit(), set()
    for number, texts in enumerate(AWKWARD):
        page.reload()
        drop(page, *((f"{number}-{k}.csv", text) for k, text in enumerate(texts)))
        expect(page.locator(".om-file").first).to_contain_text(f"{number}-0.csv")
        said = " ".join(
            page.locator("aside :is(.om-problem, .om-doubt, .om-understood)").all_inner_texts()
        )
        assert "--" not in said
        for label, choice in re.findall(r"“([^:”]+)(?:: ([^”]+))?”", said):
            control = page.locator("aside").get_by_label(label, exact=True)
            assert control.count() == 1, (label, said)
            assert not choice or choice in control.locator("option").all_text_contents()
            named.add(label)
    assert named >= {"Direction", "Negative", "Unmatched", "Opinion column", "Within", "Missing"}
