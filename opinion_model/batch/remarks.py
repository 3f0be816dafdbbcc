"""What is learnt about a class and its engine while the chunks come in."""

from opinion_model.basics.errors import counted
from opinion_model.batch.chunks import Job, Task
from opinion_model.core.runs import Chunk
from opinion_model.engines.binding import dial_notes


class Remarks:
    """``notes`` concern the results, and are saved with them. ``engine_notes`` are not."""

    def __init__(self) -> None:
        self.engine = "batch"
        self.engine_notes: list[str] = []
        self._on_dials: dict[str, None] = {}
        self._paused = self._older = 0
        self._job: Job | None = None

    def add(self, task: Task, chunk: Chunk) -> None:
        job = task.job
        if chunk.get("in_mesa", job.own_rule or job.engine_name == "mesa"):
            self.engine = "mesa"
        if job.own_rule is None:
            return
        if job is not self._job:
            self._job = job
            self._on_dials |= dict.fromkeys(dial_notes(job.scenario, job.own_rule))
        sent = chunk["notes"].tolist() if "notes" in chunk else []
        self.engine_notes = list(dict.fromkeys([*self.engine_notes, *job.engine_notes, *sent]))
        if "paused" in chunk:
            self._paused += int(chunk["paused"].sum())
        else:
            self._older += task.runs

    @property
    def notes(self) -> list[str]:
        notes = list(self._on_dials)
        if self._paused:
            notes.append(
                f"Warning: {counted(self._paused, 'run')} ended for being quiet while agents were "
                "still drawing random numbers, and may only have paused. Give --steps N for runs "
                "of a set length."
            )
        if self._older:
            notes.append(
                f"Release 1.1.0 made {counted(self._older, 'run')} of these, and ended them by "
                "opinions alone. If the class changes state or ties, start again with --overwrite."
            )
        return notes
