"""An opinion that is no finite real number is an error at the line that set it."""

import pytest

from opinion_model import InputError, OpinionModel, simulate
from opinion_model.engines.dynamics import Dynamics

CLASS = """import math
import numpy as np
from opinion_model import Follower, Leader
class Mine(Leader, Follower):
    def {hook}(self):
        {line}
        self.seen = 1
"""
LINES = [
    "self.next_opinion = (self.opinion - 0.5) ** 0.5",
    "self.opinion = np.complex128(self.opinion)",
    "self.next_opinion = np.array([0.5])",
    "self.next_opinion = math.inf * 0",
    "self.opinion = -math.inf",
    "self.next_opinion = np.float32('nan')",
    "self.next_opinion = 1e200",
    "self.next_opinion = None",
    "self.opinion = 'yes'",
    "self.self_weight = math.nan; self.average(self.heard())",
]


@pytest.mark.parametrize("line", LINES)
def test_the_line_is_shown(line, write):
    given = f"{write('mine.py', CLASS.format(hook='listen', line=line))}:Mine"
    agent_class = Dynamics.of(given).follower
    ways = [
        lambda: simulate("chain", 2, 1, agent_class=given, engine="mesa"),
        lambda: OpinionModel("chain", seed=1, follower=agent_class).run_model(),
    ]
    if line in (LINES[0], LINES[3]):  # each takes seconds to compile
        ways.append(lambda: simulate("chain", 2, 1, agent_class=given))
    for way in ways:
        with pytest.raises(InputError, match=r"^mine.py, line 6: agent .* in step 1\.") as raised:
            way()
        assert str(raised.value).endswith(line)


def test_also_at_the_start(write, cli):
    path = write("mine.py", CLASS.format(hook="start", line="self.opinion = math.nan"))
    failed = cli("run --engine mesa --agent-class", f"{path}:Mine")
    assert failed.status == 2 and "line 6" in failed.err and "nan in step 0" in failed.err


def test_an_infinity_on_the_way_is_no_error(write):
    line = "self.next_opinion = math.inf; self.next_opinion = min(self.next_opinion, np.float32(1))"
    given = f"{write('mine.py', CLASS.format(hook='listen', line=line))}:Mine"
    assert simulate("chain", 1, 1, agent_class=given, engine="mesa").mean == 1
