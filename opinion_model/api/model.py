"""The Mesa model, made from a preset, a file or settings."""

import inspect
import warnings
from typing import Any

import numpy as np

from opinion_model.api.scenario import Source, as_scenario, public
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.building.fresh_networks import on_network_of_run
from opinion_model.core.ending import ending_on
from opinion_model.core.stream import choose_seed
from opinion_model.engines.agents import Follower, Leader, Listener
from opinion_model.engines.binding import bind
from opinion_model.engines.class_code import roles_present
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.model import Model
from opinion_model.engines.sources import source_states
from opinion_model.measuring.plan import Plan
from opinion_model.measuring.reporters import reporters


class OpinionModel(Model):
    """The Mesa model: one run, a step at a time. It is the run that `simulate` makes.

    ``opinions`` are the present ones, ``value`` is the agreement value once there is one, and the
    edges of ``graph`` point from listener to speaker.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        run: the run's number, from 0.
        rng: Mesa's name for the seed; or give ``seed``.
        max_steps: the longest run: a million, or 2,000 where opinions may never rest.
        steps: make exactly this many steps.
        leader: the leaders' class.
        follower: the followers' class.
        collect: record every step in ``datacollector``.
        measures: what else to record there, as in `simulate`. A class adds its own.
        split: record them for each group too: "role", or a column of the agents.
        **settings: any settings of the command line, ``seed`` among them.

    Example:
        >>> model = OpinionModel("chain", seed=1, run=7)
        >>> model.run_model()
        >>> model.value == float(simulate("chain", 8, seed=1).values[7])
        True
    """

    def __init__(
        self,
        scenario: Source = "chain",
        *,
        run: int = 0,
        rng: Any = None,
        max_steps: int | None = None,
        steps: int | None = None,
        leader: type[Listener] = Leader,
        follower: type[Listener] = Follower,
        collect: bool = True,
        measures: Any = None,
        split: str | None = None,
        **settings: Any,
    ) -> None:
        # Not a named parameter: Mesa 3.5's batch_run would overwrite the caller's seed with None.
        seed = settings.pop("seed", None)
        if seed is not None and rng is not None:
            raise InputError("give seed or rng, not both. For replicates of one seed, vary run.")
        chosen = as_scenario(scenario).with_settings(**settings)
        own_leader = None if leader is Leader else leader
        given = Dynamics.of_roles(own_leader, None if follower is Follower else follower)
        dynamics = Dynamics.of(given, chosen.model)
        plan = Plan.of(dynamics, measures, None, split)
        chosen = public(bind(plan.ready(chosen), dynamics, must_be_used=False))
        if rng is not None and not isinstance(rng, int | np.integer):
            rng = np.random.default_rng(rng).integers(2**62)
        if seed is not None or (rng is None and chosen.seed is not None):
            _warn_of_identical_iterations()
        is_used = dynamics.roles().keys() & roles_present(chosen)
        ending = (dynamics if is_used else RULE).ending(chosen, max_steps, steps=steps)
        seed, run = choose_seed(seed, rng, chosen.seed), whole_number("run", run, 0)
        if chosen.has_fresh_network:
            chosen = public(on_network_of_run(chosen, seed, run))
            ending = ending_on(chosen, ending)
        options: Any = {"dials": chosen.dials, "collect": collect, **dynamics.roles()}
        options["sources"] = source_states(chosen, dynamics, chosen.dials)
        options["reporters"] = reporters(plan, chosen, ending, dynamics, seed)
        super().__init__(chosen, ending, seed, run, **options)
        self.scenario = public(self.scenario)

    def run_model(self) -> None:
        """Step until the run ends."""
        super().run_model()
        if self.may_have_paused:
            warnings.warn(
                f"The run was stopped after {self.ending.quiet_steps} quiet steps, but its agents "
                "were still drawing, so it may only have paused. Give steps=N for a set length.",
                stacklevel=2,
            )


def _warn_of_identical_iterations() -> None:
    """Mesa's batch_run tells a model nothing of the iteration, so it is read from the caller."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    if frame is not None and frame.f_locals.get("iteration"):
        warnings.warn(
            'With one seed, all iterations are the same run. Vary it instead: "run": range(3).',
            stacklevel=3,
        )
