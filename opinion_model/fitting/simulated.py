"""An agent class with some dials left free. Its moves are simulated, always with the same draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import InputError
from opinion_model.core.stream import child
from opinion_model.engines.choice import whole_dials
from opinion_model.engines.class_code import keeps_to_neighbours, may_listen
from opinion_model.engines.driver import trace
from opinion_model.engines.dynamics import Dynamics
from opinion_model.fitting import forecasts
from opinion_model.fitting.dial_ranges import usual_range, value_at
from opinion_model.fitting.models import Model, Point, Sums, split
from opinion_model.fitting.panel import Moves, Panel
from opinion_model.fitting.stages import Stage, stages_of

# The work of one score, in agents' turns. Starting a run costs about as much as 600 of them.
_WORK, _WORK_OF_A_RUN = 600_000, 600
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_IN_MESA = 24, 256, 8
_MORE_FOR_CHECKS = 12  # so that an answer seldom falls outside all the draws by chance
_HOPELESS = 1e30  # the score of a move at dials with which the class fails


class Simulator:
    """What all the models of one class and one panel share."""

    def __init__(
        self, panel: Panel, dynamics: Dynamics, seed: int, free: Sequence[str] = ()
    ) -> None:
        self.panel, self.dynamics, self.seed = panel, dynamics, seed
        self._own_names = set(dynamics.dials)
        self.notes: dict[str, None] = {}
        self.failure = ""  # the first, if the class raised an error at some dials
        people = panel.people
        everybody = np.flatnonzero(~np.isnan(panel.opinions).all(axis=1))
        trial = next(stages_of(panel, dynamics, everybody, False, 1, seed))
        self.engine_name = trial.engine({}, {}).name
        self.whole = whole_dials(people, dynamics)
        # Groups can share an engine call, which is far quicker, if the class cannot notice.
        self._apart = self.engine_name == "mesa" or not keeps_to_neighbours(dynamics.classes)
        built_in = {split(name)[1] for name in free if name not in dynamics.dials}
        self._apart |= "noise" in built_in or bool(people.noise.any())  # it draws from the group
        self.rounds = {when: self._stages(when) for when in np.unique(panel.moves.when).tolist()}
        stages = [stage.scenario for each in self.rounds.values() for stage in each]
        work = sum(x.agents + x.links // 4 + _WORK_OF_A_RUN for x in stages)
        self.draws = min(max(_WORK // work, _FEWEST_DRAWS), _MOST_DRAWS)
        if self.engine_name == "mesa":
            self.draws = _DRAWS_IN_MESA

    def _stages(self, when: int) -> list[Stage]:
        panel = self.panel
        moving = np.isin(panel.group, panel.group[panel.moves.person[panel.moves.when == when]])
        present = np.flatnonzero(moving & ~np.isnan(panel.opinions[:, when]))
        seed = child(self.seed, when)
        return list(stages_of(panel, self.dynamics, present, self._apart, 1, seed))

    def parted(self, dials: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
        """The built-in dials, and the class's own."""
        own = {name: x for name, x in dials.items() if name in self._own_names}
        return {name: x for name, x in dials.items() if name not in own}, own

    def steps(
        self, when: int, dials: Mapping[str, float], draws: int
    ) -> Iterator[tuple[Ints, Floats]]:
        """Some people's rows, and for each of them ``draws`` opinions in the next round."""
        for stage in self.rounds[when]:
            engine = stage.engine(*self.parted(dials))
            opinions = self.panel.opinions[stage.rows, when]
            # Like a run, a group counts its steps from its own first round.
            for step in np.unique(steps := when + 1 - self._begins[stage.rows]).tolist():
                after = engine.moves(stage.seed, draws, opinions, step)
                yield stage.rows[steps == step], after.T[steps == step]
            self.notes |= dict.fromkeys(engine.notes)

    @cached_property
    def _begins(self) -> Ints:
        """For each person, the first round of the group."""
        return self.panel.first_rounds[self.panel.group]

    def runs(
        self, rows: Ints, dials: Mapping[str, float], rounds: int, count: int
    ) -> Iterator[Floats]:
        """Whole runs of these people, in which state and ties do carry on."""
        steps = rounds - 1
        stages = list(stages_of(self.panel, self.dynamics, rows, self._apart, steps, self.seed))
        engines = [stage.engine(*self.parted(dials)) for stage in stages]
        for run in range(count):
            opinions = np.empty((len(rows), rounds))
            for stage, engine in zip(stages, engines, strict=True):
                offsets = np.column_stack([x.offsets for x in trace(engine, stage.seed, run)])
                opinions[np.searchsorted(rows, stage.rows)] = stage.ending.origin + offsets
            yield opinions


class ClassModel(Model):
    def __init__(
        self,
        simulator: Simulator,
        moves: Moves,
        free: Sequence[str],
        tick: Callable[[], object],
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(simulator.panel.people, moves, free, simulator.seed, tick, fixed=fixed)
        self.simulator, self._own = simulator, simulator.dynamics.dials
        self._by_dials: dict[tuple[float, ...], Sums] = {}
        self._careful: dict[Point, Floats] = {}

    @property
    def tried(self) -> list[Point]:
        return list(self._known)

    @property
    def may_listen(self) -> bool:
        return may_listen(self.simulator.dynamics.roles(), self.people)

    def whole_step(self, axis: int) -> float:
        """The distance between the places of two whole numbers; 0 if the dial takes any value."""
        if (name := self.free[axis]) not in self.simulator.whole:
            return 0.0
        low, high = usual_range(self._own[name], True)
        return 1 / max(high - low, 1)

    def _value(self, name: str, place: float) -> float:
        if name not in self._own:
            return super()._value(name, place)
        return value_at(self._own[name], name in self.simulator.whole, place)

    def listening_in(self, when: int, point: Point) -> "ClassModel":
        built_in, own = self.simulator.parted(self.dials(point))
        fixed = {name: x for name, x in built_in.items() if not name.endswith("listen")} | own
        moves = self.moves.only(self.moves.when == when)
        return ClassModel(self.simulator, moves, ["listen"], self.tick, fixed)

    def forecast(self, point: Point) -> Floats:
        if point not in self._careful:
            self._careful[point] = self._simulated(point, _MORE_FOR_CHECKS * self.simulator.draws)
        return self._careful[point]

    def sums(self, point: Point) -> Sums:
        if (values := tuple(self.dials(point).values())) not in self._by_dials:
            self.tick()
            try:
                out = self._simulated(point, self.simulator.draws)
            except InputError as error:  # such as a division by a dial that is 0
                self.simulator.failure = self.simulator.failure or str(error)
                out = np.full((len(self.moves.unit), 2), _HOPELESS)
            self._by_dials[values] = self._known[point] = self._summed(out)
        return self._by_dials[values]

    def _simulated(self, point: Point, draws: int) -> Floats:
        moves, dials = self.moves, {**self._fixed, **self.dials(point)}
        out = np.full((len(moves.unit), 6), np.nan)
        for when in np.unique(moves.when).tolist():
            move_of = np.full(self.people.agents, -1)
            move_of[moves.person[moves.when == when]] = np.flatnonzero(moves.when == when)
            try:
                made = list(self.simulator.steps(when, dials, draws))
            except InputError as error:
                tried = ", ".join(f"{name} = {x:g}" for name, x in dials.items())
                raise InputError(f"with {tried}: {error}") from error
            rows, after = (np.concatenate(parts) for parts in zip(*made, strict=True))
            moved = move_of[rows] >= 0  # the others were only there to be heard
            which = move_of[rows[moved]]
            scaled = after[moved] / moves.scale[which, None]
            out[which] = judged(scaled, moves.before[which], moves.after[which])
        return out


def judged(draws: Floats, before: Floats, after: Floats) -> Floats:
    """The columns of `forecasts`, from a row of draws for each move. The scores have no bias."""
    count, out = draws.shape[1], np.full((len(draws), 6), np.nan)
    changes, seen = np.sort(draws - before[:, None], axis=1), after - before
    # Half the mean distance between two different draws.
    spread = changes @ (2 * np.arange(count) - count + 1.0) / (count * (count - 1))
    out[:, forecasts.SCORE] = abs(changes - seen[:, None]).mean(axis=1) - spread
    error_of_mean = changes.var(axis=1, ddof=1) / count
    out[:, forecasts.SQUARED_ERROR] = (changes.mean(axis=1) - seen) ** 2 - error_of_mean
    out[:, forecasts.STAYS] = (abs(changes) < 1e-12 * (1 + abs(before[:, None]))).mean(axis=1)
    out[:, forecasts.LOWEST], out[:, forecasts.HIGHEST] = changes[:, 0], changes[:, -1]
    return out
