"""GraphML for Gephi. Edges point from listener to speaker, as they do when one is read."""

import math
import re
from os import PathLike
from pathlib import Path

import numpy as np

from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.display.tables import agent_columns
from opinion_model.files.atomic import writing
from opinion_model.files.networks.ties import distinct
from opinion_model.theory.prediction import Prediction


def _for_xml(name: str) -> str:
    """XML cannot hold most control characters, so they are spelt out, as in \\x07."""
    forbidden = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    return re.sub(forbidden, lambda found: ascii(found[0])[1:-1], name)


def export_graphml(prediction: Prediction, path: str | PathLike[str]) -> None:
    import networkx as nx

    scenario, columns = prediction.scenario, agent_columns(prediction)
    del columns["id"]
    columns["influence"] = columns.pop("share")
    columns |= {name: getattr(scenario, name) for name in AGENT_DEFAULTS}
    if not scenario.noise.any():
        del columns["noise"]
    columns["label"] = ids = distinct([_for_xml(name) for name in scenario.ids], [])
    graph = nx.DiGraph()
    graph.add_nodes_from(ids)
    for name, column in columns.items():
        if column is not None:
            values = column.tolist() if isinstance(column, np.ndarray) else column
            pairs = zip(ids, values, strict=True)
            known = {agent: x for agent, x in pairs if isinstance(x, str) or math.isfinite(x)}
            nx.set_node_attributes(graph, known, name)
    own_probability = (scenario.probability != scenario.listen[scenario.listeners]).any()
    is_signed = scenario.has_hostile_ties
    ends = zip(scenario.speakers, scenario.listeners, strict=True)
    for link, (speaker, listener) in enumerate(ends):
        values = {"weight": float(scenario.weight[link])}
        if own_probability:
            values["probability"] = float(scenario.probability[link])
        if is_signed:
            values["sign"] = int(scenario.sign[link])
        graph.add_edge(ids[listener], ids[speaker], **values)
    with writing(Path(path)) as file:
        nx.write_graphml_xml(graph, file)
