import base64
import gc
import json
import queue
import threading
import weakref
import zlib

import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, OpinionModel, Scenario, simulate
from opinion_model.app import links, quotas
from opinion_model.app.session import Session
from opinion_model.app.site import Site
from opinion_model.building.presets import PRESETS
from opinion_model.theory import predictor
from tests.random_scenarios import KINDS, random_scenario


class Tab:
    def __init__(self, query="seed=1"):
        self.replies = queue.Queue()
        self.session = Session(Site(), self.replies.put)
        self.opened = self.ask("start", query=query)["result"]

    def reply(self):
        while "progress" in (message := self.replies.get(timeout=120)):
            pass
        return message

    def ask(self, action, buffers=(), **details):
        self.session.handle({"id": action, "do": action, **details}, buffers)
        return self.reply()


def packed(document):
    return "data=" + base64.urlsafe_b64encode(zlib.compress(json.dumps(document).encode())).decode()


@pytest.mark.parametrize("size", [30, 1500], ids=["mesa", "compiled"])
def test_frames_are_the_mesa_models_steps(size):
    scenario = Scenario.generate("barabasi-albert", size=size)
    frames = Tab(f"generator=barabasi-albert&size={size}&seed=3").ask("frames", run=2, count=5)[
        "result"
    ]
    model = OpinionModel(scenario, seed=3, run=2)
    for places, heard in zip(frames["places"], frames["heard"], strict=True):
        assert scenario.opinions.min() + places * scenario.spread == approx(
            model.opinions, abs=1e-6
        )
        assert np.unpackbits(heard, count=scenario.links, bitorder="little").tolist() == [
            x.is_live for x in model.links
        ]
        model.step()


def test_a_watched_run_counts_once_and_as_on_the_command_line():
    tab = Tab("preset=zealots&seed=1")
    for restart in range(2):
        assert tab.ask("finished", run=0)["result"]["count"] == restart
        frames = tab.ask("frames", run=0, count=300, restart=True)["result"]
        while not frames["end"]:
            frames = tab.ask("frames", run=0, count=300)["result"]
        assert frames["end"]["value"] == approx(simulate("zealots", 1, 1).values[0], abs=1e-12)
        assert tab.ask("finished", run=0)["result"]["count"] == 1


def test_slow_work_blocks_nobody_and_never_replaces_a_newer_scene(monkeypatch):
    started, release, real = threading.Event(), threading.Event(), predictor.predict_within

    def slow(scenario, *limits):
        if scenario.agents == 300:
            started.set()
            assert release.wait(120)
        return real(scenario, *limits)

    monkeypatch.setattr(predictor, "predict_within", slow)
    tab = Tab("generator=ring&size=300")
    old = tab.opened["scene"]["version"]
    tab.session.handle({"id": "theory", "do": "theory", "version": old})
    assert started.wait(120)
    assert Tab().ask("batch")["result"]["count"] == 1000
    assert tab.ask("open", settings={"preset": "chain"})["result"]["theory"]["mean"] == approx(
        0.4595, abs=1e-4
    )
    release.set()
    tab.reply()
    assert tab.ask("frames", version=old, run=0, count=1)["stale"]
    assert tab.ask("theory")["result"]["theory"]["mean"] == approx(0.4595, abs=1e-4)


def test_a_change_stops_a_batch_that_would_take_hours():
    tab = Tab("generator=ring&size=200&listen=0.001")
    tab.session.handle({"id": "batch", "do": "batch"})
    tab.session.handle({"id": "open", "do": "open", "settings": {"preset": "ring"}})
    replies = {x["id"]: x for x in (tab.reply(), tab.reply())}
    assert replies["batch"]["stale"] and replies["open"]["result"]["runs"]["count"] == 0


def test_limits_on_agents_runs_and_uploads(monkeypatch):
    monkeypatch.setattr(quotas, "RUNS", 1500)
    tab = Tab()
    assert (
        "limit of 20,000"
        in tab.ask("open", settings={"generator": "ring", "size": 20_001})["error"]
    )
    assert [tab.ask("batch")["result"]["count"] for _ in range(2)] == [1000, 1500]
    assert "up to 1,500 runs" in tab.ask("batch")["error"]
    sent = {"files": [{"role": "network", "name": "a.net"}], "options": {}}
    assert "10 MB" in tab.ask("upload", [bytes(10_000_001)], **sent)["error"]
    assert (
        "limit" in tab.ask("upload", [b"*Vertices 30000"], **sent)["result"]["reading"]["problem"]
    )
    assert tab.ask("stop")["result"]["count"] == 1500


def test_no_request_can_name_a_file_on_the_server(write):
    tab, path = Tab(), str(write("ties.csv", "a,b\nb,c\n"))
    for key in ("network", "Network ", "agents", "arrays"):
        assert "error" in tab.ask("open", settings={key: path})
        assert "error" in tab.ask("change", settings={key: path})
        assert "error" in tab.ask("upload", files=[], options={key: path})
        assert Tab(f"{key}={path}").opened["problem"]
        assert "cannot be opened here" in Tab(packed({key: path})).opened["problem"]
        sent = {"files": [{"role": "network", "name": "a.toml"}], "options": {}}
        reply = tab.ask("upload", [f"'{key}' = '{path}'".encode()], **sent)["result"]
        assert "cannot be opened here" in reply["reading"]["problem"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("data=abc", "damaged"),
        (packed({"name": "x" * 600_000}), "damaged"),
        (packed({"preset": "chain", "edits": [{"add": "x"}] * 301}), "300 edits"),
        ("generator=complete&size=5000", "limit"),
        ("name=" + "x" * 20_000, "too long"),
        ("lisen=1", "did you mean"),
    ],
    ids=range(6),
)
def test_bad_links(query, words):
    assert words in Tab(query).opened["problem"]


def test_any_scenario_survives_a_link():
    scenarios = [random_scenario(kind, 1) for kind in KINDS] + [Scenario.preset(x) for x in PRESETS]
    scenarios += [Scenario.preset(name, stubbornness=0.1, opinions="uniform") for name in PRESETS]
    scenarios += [Scenario.preset("zealots", confidence="inf", fair_start=False, name="a & b")]
    scenarios += [
        Scenario.preset("karate", listen=[0.1] * 34),
        Scenario.preset("zealots", opinion_seed=2, opinions="normal"),
    ]
    for scenario in scenarios:
        again = links.scenario_of_query(
            links.query_of(scenario) + "&utm_source=mail", Scenario([0])
        )
        assert (again, again.name) == (scenario, scenario.name)


def test_one_gesture_is_undone_at_once():
    tab = Tab()
    for value, continues in ((0.1, False), (0.2, True), (0.3, True)):
        tab.ask("change", settings={"listen": value}, continues=continues)
    scene = tab.ask("undo")["result"]["scene"]
    assert (scene["link"], scene["undoable"]) == ("preset=chain&seed=1", False)


def test_runs_survive_undo_but_not_clear():
    tab = Tab()
    tab.ask("batch")
    assert tab.ask("change", settings={"listen": 0.9})["result"]["runs"]["count"] == 0
    assert tab.ask("undo")["result"]["runs"]["count"] == 1000
    assert tab.ask("change", settings={"seed": 2})["result"]["runs"]["count"] == 0
    tab.ask("undo")
    assert tab.ask("clear")["result"]["runs"]["count"] == 0


def test_a_prediction_is_kept_while_only_the_runs_change():
    tab = Tab("generator=ring&size=300")
    mean = tab.ask("theory")["result"]["theory"]["mean"]
    assert tab.ask("clear")["result"]["theory"]["mean"] == mean
    assert tab.ask("change", settings={"seed": 5})["result"]["theory"]["mean"] == mean
    assert tab.ask("change", settings={"opinions": "camps"})["result"]["theory"] is None


def test_a_closed_tab_is_freed():
    tab = Tab()
    tab.ask("frames", run=0, count=5)
    reference = weakref.ref(tab.session._work)
    tab.session.close()
    del tab
    gc.collect()
    assert reference() is None


def test_a_link_without_a_network_changes_the_servers_own():
    start = Scenario.preset("karate")
    assert links.scenario_of_query("?listen=0.9&speed=60", start) == start.with_settings(listen=0.9)
    with pytest.raises(InputError, match="upload"):
        links.scenario_of_query("?agents=a.csv", start)
