"""What a session would answer about one scenario, worked out in advance."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from opinion_model.app.background import Pause
from opinion_model.app.measures import NOT_ASKED, Asked
from opinion_model.app.player import OF_GHOST, Player
from opinion_model.app.scenes import Places
from opinion_model.app.studies import RECORDED
from opinion_model.app.wire import Message
from opinion_model.app.workspace import Workspace
from opinion_model.basics.errors import counted
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.measuring.plan import Measure

LISTENING = (0.1, 0.3, 0.5, 0.7, 1.0)
_BATCH = 1_000
_TRIALS = 3e9  # of links, in a batch: a second or two
_TRIALS_WATCHED = 3e8
_MOST_STEPS = 20_000
_ALL_STEPS_UNTIL, _LATER_STRIDE = 200, 16
_MESA_SHARE_WATCHED = 4e-3  # of those trials, for a class that is not compiled


class Allowance(NamedTuple):
    watched: int  # runs that can be played one after another
    bars: int  # further runs, behind bars of the histogram
    size: int  # of one run's frames, in bytes before packing


def _is_recorded(work: Workspace, step: int) -> bool:
    """Measuring a class at every step of a long run would take longer than the runs."""
    return not work.job.dynamics.name or step < _ALL_STEPS_UNTIL or step % _LATER_STRIDE == 0


def _player(work: Workspace, run: int) -> Player:
    return work.play(run, work.job, partial(_is_recorded, work))


def _frames(work: Workspace, player: Player, size: int, pause: Pause) -> Message:
    """Every step at first; past ``size``, ever fewer. The last is always kept."""
    scenario, kept, stride = player.job.scenario, list[tuple[Any, ...]](), 1
    columns = ["places", "heard", "measured", *OF_GHOST * bool(scenario.events)]
    each = 4 * scenario.agents * (1 + bool(scenario.events)) + scenario.links // 8 + 1
    room, of_start = max(size // each, 12), Message()
    trials = _TRIALS_WATCHED * (_MESA_SHARE_WATCHED if player.job.in_mesa else 1)
    most = min(_MOST_STEPS, trials // (scenario.agents + scenario.links))
    moves, added = list[Any](), list[Any]()
    while True:
        pause()
        part = player.frames(300)
        steps = range(part["first"], part["first"] + part["count"])
        frames = list(zip(steps, *(part[name] for name in columns), strict=True))
        of_start = of_start or {name: part.get(name) for name in ("stages", "ringed")}
        last = steps[-1] if part["end"] else None
        frames = [x for x in frames if x[0] == last or _is_recorded(work, x[0])] or kept[-1:]
        kept += [x for x in frames if x[0] in steps]
        moves.append(part["moves"])
        added.append(part["added"])
        while len(kept := [x for x in kept if x[0] < room // 2 or x[0] % stride == 0]) > room:
            stride *= 2
        if part["end"] or steps[-1] >= most or sum(x.nbytes for x in moves) > 4 * size:
            break
    kept = [x for x in kept if x[0] < frames[-1][0]] + frames[-1:]
    numbers, *arrays = zip(*kept, strict=True)
    found = dict(zip(columns, map(np.array, arrays), strict=True))
    for name in (x for x in columns if x.endswith("places")):
        found[name] = (found[name] * 2**19).round() / np.float32(2**19)  # packs far better
    cut_short = f"The recording stops here, after {counted(numbers[-1], 'step')}."
    return {
        "steps": numbers,
        "count": len(kept),
        **found,
        **of_start,
        "moves": np.concatenate(moves),
        "added": np.concatenate(added),
        "heard_until": part["heard_until"],
        "end": part["end"] or {"value": None, "sentence": cut_short},
    }


def _whole_effect(work: Workspace, name: str | None, pause: Pause) -> Message:
    """A file cannot ask for more later."""
    while (effect := work.effect(None, name, pause)).get("more"):
        pass
    return effect


def _without_source(theory: Message) -> Message:
    """The reason why a class has none may show a line of its code."""
    notes = {name: note.partition("\n")[0] for name, note in theory["notes"].items()}
    return theory | {"notes": notes}


def _take(
    work: Workspace,
    places: Places,
    allowance: Allowance,
    pause: Pause,
    studied: tuple[Measure, ...],
) -> Message:
    scenario = work.scenario
    prediction, outcomes = work.predicted(pause), work.outcomes
    shown = work.view(places)
    frames, views = {}, [shown["runs"]]
    for run in range(allowance.watched):
        frames[run] = _frames(work, player := _player(work, run), allowance.size, pause)
        if player.chunk is None:
            break
        outcomes.add(run, player.chunk)
        views.append(outcomes.view(prediction))
    else:
        trials = max(frames[0]["steps"][-1], 1) * (scenario.agents + scenario.links)
        affordable = _TRIALS * work.job.engine.pace // trials
        outcomes.extend(int(min(_BATCH, affordable)) - outcomes.count, pause)
    batch = outcomes.view(prediction)
    study = outcomes.study(studied, lambda _: pause(), RECORDED) if studied else None
    studies = study.views(work.derived) if study else {}
    first = batch["measures"].get(shown["scene"]["headline"], batch)
    filled = [bar["runs"][0] for bar in first["bars"] if bar["runs"]]
    for k in np.linspace(0, len(filled) - 1, allowance.bars if filled else 0).round():
        if (run := filled[int(k)]) not in frames:
            frames[run] = _frames(work, _player(work, run), allowance.size, pause)
    histograms = [batch, *batch["measures"].values(), *(x["ends"] for x in studies.values())]
    for bar in (bar for histogram in histograms for bar in histogram["bars"]):
        bar["runs"] = [run for run in bar["runs"] if run in frames]
    scene, theory = shown["scene"] | {"link": None}, _without_source(work.theory(pause))
    runs = {"views": views, "batch": batch, "studies": studies, "frames": frames}
    if scenario.events:
        names = dict.fromkeys([scene["headline"], *studies])
        runs["effects"] = {name or "": _whole_effect(work, name, pause) for name in names}
    return {"scene": scene, "theory": theory, **runs}


def record(
    scenario: Scenario,
    size: int,
    pause: Pause,
    given: Dynamics | None = None,
    levels: Sequence[float] = LISTENING,
    asked: Asked | None = NOT_ASKED,
) -> list[Message]:
    """As given, then with each level of listening. All frames take about ``size`` bytes.

    With None for what is ``asked``, as in a lesson, only a model's own measures are offered.
    """
    places, seeded = Places(), changed(scenario, seed=1 if scenario.seed is None else scenario.seed)
    each = size // (3 + 5 + 2 * len(LISTENING))

    def take(of: Scenario, allowance: Allowance) -> Message:
        # A class is slow to measure, so its other levels have its own measures, and no band.
        offers_all = bool(asked) and (of is seeded or not Dynamics.of(given, of.model).name)
        work = Workspace(of, 0, None, given, None, asked or NOT_ASKED, offers_all)
        return _take(work, places, allowance, pause, work.offered.measures if offers_all else ())

    takes = [take(seeded, Allowance(3, 5, each))]
    for level in levels:
        takes.append(take(changed(seeded, listen=level), Allowance(2, 0, each)) | {"level": level})
    return takes
