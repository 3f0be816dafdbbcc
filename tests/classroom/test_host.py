"""The host's pages, and a server on a lecturer's laptop."""

import mimetypes
import re
import socket
import time
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from opinion_model import InputError, classroom
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.routes import class_app
from opinion_model.classroom.serving import hold_class
from tests.app.pages import press, see, serious_faults
from tests.classroom.clients import host, running, student


def test_the_private_view_types_a_question_and_leaves_a_joker_out(browser, tmp_path):
    with running(tmp_path) as (address, link, _), browser.new_context() as context:
        projector, stranger, faults = context.new_page(), context.new_page(), []
        context.on("weberror", lambda fault: faults.append(fault.error.stack))
        stranger.goto(address + "private")
        see(stranger, "not the host's link")
        assert "dots" not in stranger.content()
        stranger.goto(address)
        projector.goto(link)
        with projector.expect_popup() as opened:
            press(projector, "Private view")
        private = opened.value
        typed = {"A new question": "<i>Cows?</i>", "Lowest answer": "0", "Highest answer": "1,000"}
        for label, text in typed.items():
            private.get_by_label(label).fill(text)
        press(private, "Add the question")
        see(private, "Saved as questions.toml")
        expect(private.get_by_role("listitem")).to_have_text(["<i>Cows?</i> (0 to 1\u202f000) "])
        expect(private.get_by_role("button", name="Add 10 simulated students")).to_be_visible()
        private.get_by_label("Shapes").select_option("star")
        press(private, "Start")
        see(projector, "<i>Cows?</i>")

        press(projector, "Count down 30 s")
        expect(stranger.get_by_role("timer")).to_contain_text("s left")
        press(projector, "Next round")
        see(projector, "0 of 1 have answered. End this round?")
        press(projector, "End it anyway")
        see(stranger, "Round 2 of 3")
        expect(stranger.get_by_role("timer")).to_be_empty()
        press(projector, "Back")
        see(stranger, "Round 1 of 3")

        for k, value in enumerate([999, 150, 160, 170, 180]):
            student(address, k).answer(value)
        see(projector, "1 odd answer still counts")
        assert "999" not in projector.inner_text("body")
        press(private, "Leave out all odd answers")
        expect(private.get_by_role("button", name="999 (round 1)", pressed=True)).to_be_visible()
        assert faults == serious_faults(private) == []
        press(private, "Next round")
        see(projector, "Round 2 of 3")
    assert sorted(pd.read_csv(tmp_path / "answers.csv").opinion) == [150, 160, 170, 180]
    assert pd.read_csv(tmp_path / "students.csv").hub.sum() == 1


def test_a_joker_is_stopped_in_one_press_and_a_phone_keeps_its_answer(browser, tmp_path):
    with running(tmp_path) as (address, link, _), browser.new_context() as context:
        projector, phone = context.new_page(), context.new_page()
        projector.goto(link)
        phone.goto(address)
        press(projector, "Start")
        box = phone.get_by_label("Your answer")
        box.fill("165")
        press(phone, "Send")
        for k, value in enumerate([1999, 150, 160, 170, 180]):
            student(address, k).answer(value)
        see(projector, "6 of 6 have answered")
        box.fill("166")
        press(projector, "Next round")
        see(projector, "Neighbours would see 1 odd answer")
        press(projector, "Leave it out and go on")
        see(projector, "1 answer was left out")
        see(phone, "before you sent “166”")
        expect(box).to_have_value("166")
        press(phone, "Keep 165 dots")
        see(phone, "Saved: 165 dots")
        host(address, link).next()
        see(phone, "Round 3 of 3")
        expect(phone.get_by_role("alert", include_hidden=True)).to_be_empty()
    assert pd.read_csv(tmp_path / "heard.csv").opinion.max() <= 180
    assert pd.read_csv(tmp_path / "answers.csv").query("round == 2").opinion.tolist() == [165]


def test_a_file_that_cannot_be_replaced_holds_nothing_up(tmp_path):
    def until(condition):
        deadline = time.monotonic() + 90
        while not condition(lecturer.ask(do="look")):
            assert time.monotonic() < deadline
            time.sleep(0.1)

    with running(tmp_path) as (address, link, _):
        lecturer, table = host(address, link), tmp_path / "answers.csv"
        table.unlink()
        table.mkdir()  # it refuses to be replaced, as a file that is open in Excel does
        lecturer.ask(do="simulate")
        for _ in range(5):
            lecturer.next()
        until(lambda view: view["fit"])
        assert "answers.csv" in lecturer.view["warning"]
        assert lecturer.view["slide"]["chart"] == "forecast"
        assert "QUESTION 1" in (tmp_path / "report.txt").read_text("utf-8")
        table.rmdir()
        until(lambda view: not view["warning"])
    assert len(pd.read_csv(table)) == 30


def test_overwrite_keeps_the_old_class_if_the_port_is_busy(tmp_path):
    Ledger(tmp_path, {"rounds": 4}).close()
    before = (tmp_path / "class.sqlite").read_bytes()
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(InputError, match="listen"):
        hold_class(None, tmp_path, True, "127.0.0.1", busy.getsockname()[1], (), False)
    assert (tmp_path / "class.sqlite").read_bytes() == before


def test_scripts_are_scripts_whatever_the_registry_says(monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert mimetypes.guess_type("student.js")[0] == "text/plain"
    (route,) = [x for x in class_app(None).routes if x.path == "/static/student.js"]
    assert route.endpoint(None).headers["content-type"].startswith("text/javascript")


def test_the_scripts_avoid_what_safari_15_lacks():
    lacking = (
        r"\(\?<[=!]|\.at\(|\.findLast|\.toSorted|\.toReversed|structuredClone|hasOwn\(|static \{"
    )
    scripts = list((Path(classroom.__file__).parent / "static").glob("*.js"))
    assert scripts and not [x.name for x in scripts if re.search(lacking, x.read_text("utf-8"))]
