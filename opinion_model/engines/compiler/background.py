"""Compiles the translation on standard input into the cache, in a process of its own.

A thread would take the interpreter from Mesa, and could not be stopped.
"""

import sys

from opinion_model.core.ending import ending_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines.agents import Follower
from opinion_model.engines.mesa_engine import MesaEngine

from .arrays import Layout
from .cache import Kernel
from .engine import example_arguments
from .program import translate

if __name__ == "__main__":
    alone = Scenario([0.0])  # the arguments' types are the same for all
    layout = Layout(MesaEngine(alone, ending_of(alone)), translate([Follower], alone.rule))
    Kernel(sys.stdin.buffer.read().decode()).load("", example_arguments(layout))
