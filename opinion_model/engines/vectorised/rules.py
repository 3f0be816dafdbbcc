"""Each rule's step and test of rest. They repeat the arithmetic of `agents` and `core.rest`.

A step fills ``new`` from ``old``, and returns each lane's spread. A test returns those of the given
lanes in which no choice of live links could move anybody.
"""

from . import averaging, copying, median, pairs
from .compiling import by_rule
from .layout import Averaging, Copying, Median, Pairs

_MODULES = {Averaging: averaging, Copying: copying, Median: median, Pairs: pairs}

take_step = by_rule({rule: module.step for rule, module in _MODULES.items()})
at_rest = by_rule({rule: module.at_rest for rule, module in _MODULES.items()})
