import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from opinion_model import Follower, InputError, Scenario, advise, fit, predict, simulate
from opinion_model.building import scenario_files

MATRIX = np.array([[0, 2, -3], [2, 0, 0], [-3, 0, 0]])
ROWS = "0 2 -3\n2 0 0\n-3 0 0\n"
MARKET = "%%MatrixMarket matrix"
FILES = {
    "edges.csv": "source,target,weight\n1,2,2\n1,3,-3",
    "signs.csv": "source,target,weight,sign\n1,2,2,1\n1,3,3,-1",
    "marks.csv": "source,target,weight,sign\n1,2,2,+\n1,3,3,-",
    "words.csv": "source,target,weight,kind\n1,2,2,friend\n1,3,3,foe",
    "repeats.csv": "source,target,weight\n1,2,2\n1,3,-1\n1,3,-2",
    "loop.csv": "source,target,weight\n1,2,2\n1,3,-3\n2,2,-5",
    "matrix.csv": ",1,2,3\n1,0,2,-3\n2,2,0,0\n3,-3,0,0",
    "pajek.net": "*Vertices 3\n*Edges\n1 2 2\n1 3 -3\n",
    "ucinet.dl": f"dl n=3\nformat=fullmatrix\ndata:\n{ROWS}",
    "market.mtx": f"{MARKET} coordinate real symmetric\n3 3 2\n2 1 2\n3 1 -3\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="ties.csv", **settings):
        (tmp_path / name).write_text(text)
        return Scenario.from_file(tmp_path / name, **settings)

    return read


def signed(scenario):
    matrix = np.zeros((scenario.agents,) * 2)
    matrix[scenario.listeners, scenario.speakers] = scenario.sign * scenario.weight
    return matrix


@pytest.mark.parametrize("name", FILES)
def test_files_give_signs_only_if_asked(read, name):
    scenario = read(FILES[name], name, negative="keep", weights="weight")
    assert np.array_equal(signed(scenario), MATRIX)
    assert (scenario.self_weight == 1).all()
    assert "4 links. Hostile links: 2." in scenario.notes[0]
    assert "unused" not in scenario.notes[0]
    assert np.array_equal(signed(read(FILES[name], name, negative="keep")), np.sign(MATRIX))
    with pytest.raises(InputError, match=r'negative="drop".*negative="keep"'):
        read(FILES[name], name)


def test_graphs_matrices_and_frames_give_signs(tmp_path):
    graph, keep = nx.from_numpy_array(MATRIX), {"negative": "keep", "weights": "weight"}
    found = [
        Scenario.from_networkx(graph, **keep),
        Scenario.from_matrix(MATRIX, **keep),
        Scenario.from_matrix(sparse.csr_array(MATRIX), **keep),
        Scenario.from_frame(nx.to_pandas_edgelist(graph), **keep),
    ]
    for form in ("gml", "gexf", "graphml"):
        getattr(nx, f"write_{form}")(graph, tmp_path / f"ties.{form}")
        found.append(Scenario.from_file(tmp_path / f"ties.{form}", **keep))
    for scenario in found:
        assert np.array_equal(signed(scenario), MATRIX)


@pytest.mark.parametrize(
    "body", ["coordinate real {}\n3 3 1\n3 1 2", "array real {}\n3 3\n0\n2\n0"]
)
def test_a_skew_symmetric_matrix(read, body):
    text = f"{MARKET} {body.format('skew-symmetric')}\n"
    scenario = read(text, "skew.mtx", negative="keep", weights="weight")
    assert signed(scenario).tolist() == [[0, 0, -2], [0, 0, 0], [2, 0, 0]]


def test_a_pair_with_both_signs_is_refused(read):
    each_way, repeated = (f"source,target,weight\na,b,1\n{x},-1" for x in ("b,a", "a,b"))
    for text, more in ((each_way, {}), (repeated, {}), (repeated, {"direction": "listens"})):
        with pytest.raises(InputError, match="friendly here and hostile elsewhere"):
            read(text, negative="keep", **more)
    scenario = read(each_way, negative="keep", direction="listens")
    assert signed(scenario).tolist() == [[0, 1], [-1, 0]]


def test_codes_for_no_answer_are_not_hostile(read):
    text = ",a,b,c\na,0,1,-1\nb,-9,0,1\nc,1,0,0"
    scenario = read(text, negative="keep", missing="-9")
    assert signed(scenario).tolist() == [[0, 1, -1], [0, 0, 1], [1, 0, 0]]
    assert "--missing=-9" in read(text.replace("-1", "0"), negative="keep").notes[0]


@pytest.mark.parametrize("inline", [0, 100])
def test_signs_are_saved(tmp_path, monkeypatch, inline):
    monkeypatch.setattr(scenario_files, "_INLINE_LINKS", inline)
    scenario = Scenario.from_matrix(MATRIX, negative="keep", weights="weight")
    scenario.save(tmp_path / "saved.toml")
    assert np.array_equal(signed(Scenario.load(tmp_path / "saved.toml")), MATRIX)


def test_graphml_reads_back(tmp_path):
    scenario = Scenario.from_matrix(MATRIX, negative="keep", weights="weight")
    scenario.export_graphml(path := tmp_path / "out.graphml")
    assert Scenario.from_file(path, negative="keep", weights="weight") == scenario
    with pytest.raises(InputError, match='negative="keep"'):
        Scenario.from_file(path)


def test_edits_keep_and_set_signs():
    edits = [
        {"tie": ["1", "2"], "sign": -1},
        {"cut": ["0", "1"]},
        {"add": "3"},
        {"tie": ["3", "0"]},
    ]
    scenario = Scenario.from_matrix(MATRIX, negative="keep", edits=edits)
    expected = [[0, 0, -1, 1], [0, 0, -1, 0], [-1, -1, 0, 0], [1, 0, 0, 0]]
    assert signed(scenario).tolist() == expected
    with pytest.raises(InputError, match="sign"):
        scenario.with_settings(edits=[{"tie": ["0", "1"], "sign": 0}])


class TurnsAway(Follower):
    def listen(self):
        for link in self.links:
            if link.sign < 0 and self.opinion < link.speaker.opinion:
                link.weight = 0


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_final_ties_have_signs(tmp_path, engine):
    scenario = Scenario.from_matrix(MATRIX, negative="keep")
    options = {"agent_class": TurnsAway, "keep_final": True, "engine": engine, "steps": 2}
    ties = simulate(scenario, 1, 1, out=tmp_path / "out", **options).final_ties
    assert list(ties) == ["run", "speaker", "listener", "sign"]
    assert sorted(ties.to_numpy()[:, 1:].tolist()) == [["0", "1", 1], ["0", "2", -1], ["1", "0", 1]]


def test_what_cannot_use_signs_refuses():
    scenario = Scenario.from_matrix(MATRIX, negative="keep")
    answers = pd.DataFrame({"id": ["0", "1", "2"], "round1": [1, 2, 4], "round2": [2, 2, 3]})
    for call in (predict, advise, lambda x: fit(answers, x)):
        with pytest.raises(InputError, match=r'negative="drop".*model="antagonism"'):
            call(scenario)
