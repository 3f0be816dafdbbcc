"""The live experiment, on loopback."""

import json
import sqlite3
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect
from pytest import approx
from scipy import ndimage
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from opinion_model import InputError, Scenario, fit, predict
from opinion_model.classroom.answers import Ambiguous, read_answer
from opinion_model.classroom.dots import dots_picture
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.plan import Question, plan_of
from opinion_model.classroom.reveal import networks_of
from opinion_model.classroom.serving import student_addresses
from opinion_model.classroom.tables import write_tables
from tests.app.pages import press, see, serious_faults
from tests.classroom.clients import Client, host, running, student

PLAN = """
seed = 1
seats = 8
listen = 0.5
questions = [{ text = "<b>How far?</b>", unit = "km", low = 1, high = 9000, truth = 4321 }]
"""
HOSTS_ACTIONS = (
    "next",
    "back",
    "countdown",
    "simulate",
    "leave_out",
    "leave_out_odd",
    "host",
    "add_question",
    "remove_question",
    "arrange",
)


def test_a_host_and_four_phones_go_through_to_the_reveal(browser, write, tmp_path):
    plan, faults = write("a.toml", PLAN.replace("0.5", "1")), []
    with running(tmp_path / "out", plan) as (address, link, _):
        projector = browser.new_page()
        phones = [browser.new_page(viewport={"width": 390, "height": 844}) for _ in range(4)]
        sizes = []
        phones[0].on(
            "response", lambda response: sizes.append(int(response.headers["content-length"]))
        )
        for page in (projector, *phones):
            page.on("pageerror", lambda error: faults.append(error.stack))
        projector.goto(link)
        for phone in phones[:3]:
            phone.goto(address)
        see(projector, "3 joined")
        assert link.partition("#")[2] not in projector.url + projector.content()
        assert 0 < sum(sizes) < 100_000

        def answer(phone, text):
            phone.get_by_label("Your answer").fill(text)
            phone.get_by_role("button", name="Send").dblclick()

        press(projector, "Start")
        see(phones[0], "<b>How far?</b>")
        answer(phones[0], "")
        see(phones[0], "Your answer was empty")
        answer(phones[0], "1e30")
        see(phones[0], "one number from 1 to 9")
        for phone, text in zip(phones, ("1,500", "2 500", "3,5"), strict=False):
            answer(phone, text)
        press(phones[0], "1\u202f500 km")
        see(projector, "3 of 3 have answered")
        phones[1].reload()
        see(phones[1], "Saved: 2\u202f500 km")
        press(projector, "Next round")
        expect(phones[0].get_by_role("listitem")).to_have_text(["3.5 km", "2\u202f500 km"])
        phones[3].goto(address)
        see(phones[3], "This is your first answer")
        for onward in ("Next round", "Reveal"):
            for k, phone in enumerate(phones):
                see(phone, f"Round {2 if onward == 'Next round' else 3}")
                answer(phone, str(2000 + 100 * k))
            see(projector, "4 of 4 have answered")
            press(projector, onward)
        for onward, text in (
            ("Show the forecast", "the forecast of"),
            ("Show the truth", "The truth is 4\u202f321 km, and 2 of the 3 of you ended closer"),
            ("Did talking help?", "Talking made the group wiser, but it may be luck."),
        ):
            press(projector, onward)
            expect(projector.locator("#sentence")).to_contain_text(text, timeout=90_000)
        see(phones[0], "influence in the ring was 33.3%")
        see(phones[0], "You ended 2\u202f321 km away")
        see(phones[1], "You came closer than 1 of the 3 others")
        see(phones[0], "The truth is 4\u202f321 km")
        assert faults == serious_faults(projector) == serious_faults(phones[0]) == []
        for page in (projector, *phones):
            page.close()


def test_a_kill_in_mid_round_loses_no_confirmed_answer(browser, tmp_path):
    phone = browser.new_page()
    with running(tmp_path) as (address, link, process):
        host(address, link).next()
        phone.goto(address)
        see(phone, "How many dots")
        for k in range(20):
            assert student(address, k).answer(f"{100 + k}")["path"] == [100 + k]
        process.kill()
    see(phone, "No connection")
    phone.get_by_label("Your answer").fill("77")
    press(phone, "Send")
    with running(tmp_path, "--overwrite") as (again, same_link, _):
        assert (again, same_link) == (address, link)
        see(phone, "Saved: 77 dots")
        assert student(address, 7).view["path"] == [107]
        host(address, link).next()
    phone.close()
    assert sorted(pd.read_csv(tmp_path / "answers.csv").opinion) == [77, *range(100, 120)]


def test_students_get_no_more_than_they_heard_and_can_do_no_more_than_answer(write, tmp_path):
    with running(tmp_path / "out", write("a.toml", PLAN)) as (address, link, _):
        lecturer, phones = host(address, link), [student(address, k) for k in range(8)]
        assert "seats are taken" in student(address, 8).view["problem"]
        assert Client(address, do="host", secret="guess").view.keys() == {"problem", "answered_to"}
        lecturer.next()
        for k, phone in enumerate(phones):
            phone.answer(7001 + k)
        for action in HOSTS_ACTIONS:
            assert (
                "may not" in phones[0].ask(do=action, turn=[0, 1, 0], round=1, student=2)["problem"]
            )
        lecturer.ask(do="leave_out", round=1, student=8, out=True)
        lecturer.ask(do="next", turn=[0, 1, 0])
        assert lecturer.ask(do="next", turn=[0, 1, 0])["turn"] == [0, 2, 0]
        assert "had closed" in phones[0].ask(do="answer", turn=[0, 1, 0], answer=5)["problem"]
        heard = pd.read_csv(tmp_path / "out" / "heard.csv")
        assert 0 < len(heard) < 28 and 7008 not in set(heard.opinion)
        assert pd.read_csv(tmp_path / "out" / "left-out.csv").opinion.tolist() == [7008]
        for k, phone in enumerate(phones):
            phone.ask(do="look")
            told = {x for x in (4321, *range(7001, 7009)) if str(x) in json.dumps(phone.received)}
            assert told == {7001 + k, *heard.opinion[heard.listener == f"s{k + 1}"]}

        with pytest.raises(ConnectionClosed):
            phones[1].ask(do="answer", answer="9" * 2000)
        with pytest.raises(ConnectionClosed):
            for _ in range(1000):
                phones[2].ask(do="look")
        with pytest.raises(InvalidStatus, match="403"):
            connect(address.replace("http", "ws") + "live", origin="http://a.invalid", proxy=None)
        assert phones[3].answer("5")["path"] == [7004, 5]
    stored = "".join(sqlite3.connect(tmp_path / "out" / "class.sqlite").iterdump())
    assert "127.0.0.1" not in stored and f"{3:032x}" not in stored


def test_a_rehearsal_is_marked_and_its_listening_is_recovered(tmp_path):
    document = {
        "seed": 1,
        "listen": 0.4,
        "hub_listen": 0.4,
        "group_size": 100,
        "networks": ["star", "ring"],
    }
    experiment = Experiment(Ledger(tmp_path, document))
    experiment.add_simulated(200)
    for _ in range(4):
        experiment.advance(list(experiment.turn))
    write_tables(experiment)
    assert pd.read_csv(tmp_path / "students.csv").simulated.all()
    result = fit(tmp_path / "answers.csv", network=tmp_path / "ties.csv")
    low, high = result.estimates["listen"]["interval"]
    assert (result.moves, result.groups) == (400, 2) and abs(
        result.dials["listen"] - 0.4
    ) < high - low
    star, ring = networks_of(experiment, 0)
    hub = predict(Scenario.generate("star", size=100, listen=0.4)).influence["1"]
    assert max(star["influence"]) == approx(hub) and ring["influence"] == approx([0.01] * 100)


@pytest.mark.parametrize("answering", [0, 1])
def test_a_class_in_which_hardly_anybody_answers(tmp_path, answering):
    experiment = Experiment(Ledger(tmp_path, {"networks": ["star", "ring"]}))
    experiment.add_simulated(answering)
    for _ in range(9):
        experiment.advance(list(experiment.turn))
    assert len(networks_of(experiment, 0)) == answering and experiment.ledger.fact("finished")


def test_another_classs_folder_is_kept(tmp_path):
    first = Ledger(tmp_path, {})
    with pytest.raises(InputError, match="running"):
        Ledger(tmp_path, {})
    first.close()
    with pytest.raises(InputError, match="another class"):
        Ledger(tmp_path, {"rounds": 4})
    assert not Ledger(tmp_path, {"rounds": 4}, overwrite=True).resumed


def test_answers_are_read_as_meant():
    wide, narrow = Question("", 0, 5000, None, "%"), Question("", 100, 5000, None, "km")
    texts = ("1,5", "1.5", "1 500", "1.500,5", "40%", " １２ ")
    assert [read_answer(text, wide) for text in texts] == [1.5, 1.5, 1500, 1500.5, 40, 12]
    assert read_answer("1.500 KM", narrow) == 1500
    for text in ("1,500", "1.500"):
        with pytest.raises(Ambiguous):
            read_answer(text, wide)
    for given in ("1e30", "inf", "", "1 5", float("nan"), 10**400, True, [1]):
        with pytest.raises(InputError, match="one number"):
            read_answer(given, wide)


@pytest.mark.parametrize(
    ("text", "high", "unit", "outcome"),
    [
        ("Out of every 1,000 people, how many?", 1000, "people", [300]),
        ("A test is 90% right. Out of 1000, how many?", 1000, "", [300]),
        ("How likely is it?", 1, "", [0.3]),
        ("Out of 100 people, how many?", 100, "people", 30),
        ("What percentage?", 500, "", 30),
        ("How much?", 100, "per cent", 30),
        ("How far?", 100, "km", None),
        ("Out of 2 million, how many?", 2e6, "", None),
    ],
)
@pytest.mark.parametrize("given", ["30%", "30 percent", "%30"])
def test_a_percentage_is_never_taken_for_a_count(given, text, high, unit, outcome):
    question = Question(text, 0, high, None, unit)
    if outcome == 30:
        assert read_answer(given, question) == 30
        return
    with pytest.raises(InputError, match="out of" if outcome else "percentage") as refusal:
        read_answer(given, question)
    assert getattr(refusal.value, "choices", None) == outcome


@pytest.mark.parametrize("count", [10, 317, 1000])
def test_the_picture_has_as_many_dots_as_the_truth(count, write):
    pixels = np.array(Image.open(write("a.png", dots_picture(count, 1))))
    assert ndimage.label(pixels < 128)[1] == count


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"round": 3}, "did you mean 'rounds'"),
        ({"questions": [{"text": "a"}]}, "low and high"),
        ({"questions": [{"text": " ", "low": 0, "high": 1}]}, "needs a text"),
        ({"questions": [{"text": "a", "low": 0, "high": 1, "truth": 2}]}, "truth between"),
        ({"networks": ["karate"]}, "unknown network"),
        ({"listen": 2}, "from 0 to 1"),
        ({"hub_listen": "always"}, "hub_listen must be"),
        ({"group_size": 2}, "group_size"),
        ({"format_version": 2}, "newer"),
    ],
)
def test_a_mistake_in_the_questions(document, words):
    with pytest.raises(InputError, match=words):
        plan_of(document, 0)


def test_the_address_for_phones(monkeypatch):
    cards = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "wlan0": "192.168.1.5"}
    adapters = [SimpleNamespace(nice_name=k, ips=[SimpleNamespace(ip=x)]) for k, x in cards.items()]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: adapters)
    assert student_addresses("0.0.0.0", 80, []) == [
        "http://192.168.1.5:80/",
        "http://172.17.0.1:80/",
    ]
    assert student_addresses("127.0.0.1", 80, ["https://a.invalid"]) == ["https://a.invalid/"]
