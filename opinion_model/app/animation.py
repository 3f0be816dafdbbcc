"""A run as a GIF. Early steps are shown one by one; later, slower ones ever more sparsely."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw
from PIL.ImageFont import FreeTypeFont, truetype

from opinion_model.app.hearing import Hearing
from opinion_model.app.scenes import few_named, scale_of
from opinion_model.basics.arrays import Floats, Ints
from opinion_model.batch.chunks import Job
from opinion_model.core.stages import timeline_of
from opinion_model.display.plots import style
from opinion_model.display.wording import opinion_text

_WIDTH, _HEIGHT, _MARGIN = 720, 520, 30
_TOP, _BOTTOM = 60, 420  # of the network
_LAST_STEP = 10_000
_SHADES = 200
_WHITE, _RULE, _INK, _THEORY, _HOSTILE, _EVENT = range(_SHADES, _SHADES + 6)


def _palette() -> list[int]:
    named = "white", style.RULE, style.INK, style.THEORY, "#e08a9b", style.EVENT
    fixed = map(matplotlib.colors.to_rgb, named)
    colours = np.vstack([style.OPINION_SCALE(np.linspace(0, 1, _SHADES))[:, :3], list(fixed)])
    return (colours * 255).round().astype(int).ravel().tolist()


def _states(job: Job, run: int, pause: Callable[[], None]) -> Iterator[tuple[int, Floats, Ints]]:
    """A step, its opinions, and a row of speaker and listener for each link."""
    due, hearing = 0.0, Hearing(job, run)
    for (step, offsets, converged), _, _ in hearing.steps():
        pause()
        last = converged or step >= min(job.ending.max_steps, _LAST_STEP)
        if step >= due or last:
            due = step * 1.08
            yield (
                step,
                job.ending.origin + offsets,
                np.column_stack([hearing.speakers, hearing.listeners]),
            )
        if last:
            return


def _backdrop(
    job: Job, points: Floats, links: Ints, mean: float | None, font: FreeTypeFont
) -> Image.Image:
    scenario = job.scenario
    few = None if job.dynamics.is_users else few_named(scenario)
    image = Image.new("P", (_WIDTH, _HEIGHT), _WHITE)
    image.putpalette(_palette())
    draw, (low, span), length = ImageDraw.Draw(image), scale_of(scenario), _WIDTH - 2 * _MARGIN
    ties = points[links].reshape(-1, 4)
    known = timeline_of(scenario).links.sign[: len(links)]
    signs = np.append(known, np.ones(len(links) - len(known)))
    is_drawn = (links[:, 0] >= 0) & (not scenario.has_fresh_network)  # such a run has other ties
    for sign, colour in ((1, _RULE), (-1, _HOSTILE)):
        for ends in ties[is_drawn & (signs == sign)].tolist():
            draw.line(ends, colour)
    for x in range(length):
        draw.line([_MARGIN + x, 476, _MARGIN + x, 486], x * _SHADES // length)
    named = {x["value"]: x["name"] for x in few or ()}
    for value, text in (named or {x: opinion_text(x, scenario) for x in (low, low + span)}).items():
        along = (value - low) / span
        anchor = "la" if along < 0.1 else "ra" if along > 0.9 else "ma"
        draw.text((_MARGIN + length * along, 492), text[:20], _INK, font, anchor)
    if mean is not None:
        at = _MARGIN + length * (mean - low) / span
        draw.line([at, 452, at, 488], _THEORY, 3)
        label = f"E[x*] = {opinion_text(mean, scenario)}"
        draw.text((min(max(at, 90), _WIDTH - 90), 434), label, _THEORY, font, "ma")
    return image


def animation(
    job: Job, run: int, places: Floats, mean: float | None, pause: Callable[[], None]
) -> bytes:
    """``places`` are the agents' positions, in any units."""
    scenario, (low, span) = job.scenario, scale_of(job.scenario)
    font = truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), 15)
    box, extent = np.array([_WIDTH - 2 * _MARGIN, _BOTTOM - _TOP - 20]), np.ptp(places, axis=0)
    centred = places - places.min(axis=0) - extent / 2
    points = centred * (box / np.maximum(extent, 1e-9)).min() + (_WIDTH / 2, (_TOP + _BOTTOM) / 2)
    radii = np.where(scenario.leaders, 1.8, 1) * np.clip(55 / scenario.agents**0.5, 1.5, 9)
    discs = np.hstack([points - radii[:, None], points + radii[:, None]]).tolist()
    drawn, frames = np.column_stack([scenario.speakers, scenario.listeners]), []
    backdrop = _backdrop(job, points, drawn, mean, font)
    name = " ".join(scenario.name.split())[:40]
    for step, opinions, links in _states(job, run, pause):
        if not np.array_equal(links, drawn):
            drawn, backdrop = links, _backdrop(job, points, links, mean, font)
        frames.append(backdrop.copy())
        draw, along = ImageDraw.Draw(frames[-1]), np.clip((opinions - low) / span, 0, 1)
        draw.text((_MARGIN, 18), f"{name}, seed {job.seed}, run {run}", _INK, font)
        draw.text((_WIDTH - _MARGIN, 18), f"Step {step}", _INK, font, "ra")
        if begun := [x for x in timeline_of(scenario).events if x.at <= step]:
            draw.text((_MARGIN, 38), f"{begun[-1].when}: {begun[-1].text}"[:80], _EVENT, font)
        for disc, shade in zip(discs, (along * (_SHADES - 1)).astype(int).tolist(), strict=True):
            draw.ellipse(disc, shade)
        for x in np.unique((_MARGIN + along * (_WIDTH - 2 * _MARGIN)).round()).tolist():
            draw.line([x, 462, x, 474], _INK)
    file, pauses = io.BytesIO(), [100] * (len(frames) - 1) + [2000]
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0)
    return file.getvalue()
