"""The controls and scenarios that each stage of a lesson brings in."""

from typing import Any

from opinion_model.basics.errors import InputError, unknown

CONTROLS = ("play", "runs", "step", "speed", "edit", "settings", "panels", "statistics")
_STAGES, _PUZZLE_STAGES = ("guess", "run", "compare", "explain"), ("try", "compare")
# The text of a lesson that names no controls may ask for any of them.
_DEFAULT, _PUZZLE_DEFAULT = {"run": list(CONTROLS)}, {"try": ["play"], "compare": ["runs"]}


def stage_number(name: Any, is_puzzle: bool) -> int:
    stages = _PUZZLE_STAGES if is_puzzle else _STAGES
    if name is not None and name not in stages:
        raise unknown("stage", str(name), stages)
    return 0 if name is None else stages.index(name)


def controls_by_stage(table: Any, is_puzzle: bool) -> list[list[str]]:
    """What is on screen in each stage. A control stays once it has been brought in."""
    stages = _PUZZLE_STAGES if is_puzzle else _STAGES
    if table is None:
        table = _PUZZLE_DEFAULT if is_puzzle else _DEFAULT
    if not (isinstance(table, dict) and all(isinstance(x, list) for x in table.values())):
        raise InputError('controls must give stages a list, as in controls = { run = ["play"] }.')
    for stage, names in table.items():
        if stage not in stages:
            raise unknown("stage", stage, stages)
        if stage == "guess" and names:
            raise InputError("the guess comes before any control. Bring them in at run or later.")
        for name in names:
            if name not in CONTROLS:
                raise unknown("control", str(name), CONTROLS)
    so_far = [stages[: k + 1] for k in range(len(stages))]
    return [[name for name in CONTROLS if any(name in table.get(x, ()) for x in y)] for y in so_far]
