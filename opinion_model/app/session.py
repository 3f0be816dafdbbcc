"""One tab. It answers requests of the form ``{"id": 1, "do": "frames", …}``.

Every scene has a version. A request about an older one is answered with ``stale``, and the
browser drops any answer that arrives after it has moved on.
"""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from opinion_model.app import history, links, quotas, scenes
from opinion_model.app.background import Lane, Pause
from opinion_model.app.candidate_buttons import button_for
from opinion_model.app.class_dials import without_lost_dials
from opinion_model.app.lessons import Lesson
from opinion_model.app.measures import NOT_ASKED
from opinion_model.app.player import watching
from opinion_model.app.saving import file_of
from opinion_model.app.served_class import class_notes, try_out
from opinion_model.app.site import Site
from opinion_model.app.studies import Study
from opinion_model.app.uploads import Uploads
from opinion_model.app.what_if import suggestions
from opinion_model.app.wire import Message
from opinion_model.app.workspace import Workspace
from opinion_model.basics.arguments import with_flags
from opinion_model.basics.errors import ChoiceNeeded, InputError, unknown, whole_number
from opinion_model.basics.limits import limited_to
from opinion_model.building.recipe import build, changed, without_events
from opinion_model.building.settings import of_stage
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import choose_seed
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics
from opinion_model.files.sources import Upload

if TYPE_CHECKING:
    from opinion_model.fitting.fitter import Fit

_LANES = (
    "theory",
    "batch",
    "study",
    "download",
    "fit",
    "advice",
    "watch",
    "notes",
    "effect",
    "pair",
)
_BATCH = 1_000
_SECONDS_BETWEEN_REPORTS = 0.25


class Session:
    def __init__(self, site: Site, send: Callable[[Message], None]) -> None:
        self._send = send
        self._served, self._asked = site.served, site.asked
        self._given = self._passed = site.served.last_good if site.served else None
        self._tried: tuple[Dynamics | None, int] = (None, 0)  # with the scene's version
        self._mistake: str | None = None
        self._reloads = 0
        self._lessons = site.course
        self._lesson: Lesson | None = None
        self._runs = history.KeptRuns()
        self._start = without_lost_dials(site.scenario, self._given)
        seeded = changed(self._start, seed=choose_seed(self._start.seed))
        self._work = Workspace(seeded, 0, given=self._given, asked=self._asked)
        self._earlier: list[Scenario] = []
        self._set_aside = seeded, self._earlier  # the visitor's own work, during a lesson
        self._places, self._uploads = scenes.Places(), Uploads()
        self._lanes = {name: Lane() for name in _LANES}
        self._fit: Fit | None = None
        self._pinned: Workspace | None = None

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.close()

    def handle(self, request: Message, buffers: Sequence[Any] = ()) -> None:
        action, work = request.get("do"), self._work
        request = {**request, "buffers": buffers}
        if request.get("version", work.version) != work.version:
            self._send({"id": request.get("id"), "stale": True})
        elif action in self._lanes:
            slow = getattr(self, f"_slow_{action}")
            self._lanes[action].start(
                lambda pause: self._answer(request, lambda: slow(request, work, pause))
            )
        else:
            self._answer(request, lambda: getattr(self, f"_do_{action}")(request))

    def _answer(self, request: Message, compute: Callable[[], Message]) -> None:
        try:
            with limited_to(quotas.SIZES), with_flags():
                reply: Message = {"result": compute()}
        except CancelledError:
            reply = {"stale": True}
        except Exception as error:
            expected = isinstance(error, InputError)
            if not expected:
                logging.getLogger(__name__).exception("A request from the page failed.")
            text = str(error) if expected else "that failed on the server. Your work is unchanged."
            reply = {"error": text}
        self._send({"id": request.get("id"), **reply})

    @property
    def scenario(self) -> Scenario:
        return self._work.scenario

    def _show(self, scenario: Scenario, earlier: list[Scenario], afresh: bool = False) -> Message:
        """Make ``scenario`` the current one. If anything fails, nothing has changed."""
        last = self._work
        if scenario.seed is None:
            scenario = changed(scenario, seed=last.scenario.seed)
        quotas.check_events(scenario)
        scenario = bind(scenario, self._given, must_be_used=scenario.has_hostile_ties)
        # Neither clearing the runs nor another seed changes the prediction.
        is_same = Dynamics.of(self._given, scenario.model) == last.job.dynamics
        known = last.prediction if is_same and scenario == last.scenario else None
        (self._runs.forget if afresh else self._runs.keep)(last.outcomes)
        kept, asked = self._runs.of(scenario), self._asked if self._lesson is None else NOT_ASKED
        work = Workspace(scenario, last.version + 1, known, self._given, kept, asked)
        shown = work.view(self._places)
        shown["scene"]["undoable"], shown["reading"] = bool(earlier), self._uploads.view(scenario)
        if self._served is not None:
            own = shown["scene"]["own"]
            own["program"] = f"{self._reloads}{own['program']}"
            own["watched"] = self._served.is_watched
        if self._lesson is not None:
            shown["scene"] |= self._lesson.standing(scenario)
        for name in ("theory", "batch", "study", "advice", "effect", "pair"):
            self._lanes[name].stop()
        self._work, self._earlier = work, earlier
        return shown

    def _move_to(self, scenario: Scenario, request: Message) -> Message:
        """Changes that continue one gesture, such as dragging a slider, are undone together."""
        if request.get("continues") and self._earlier:
            return self._show(scenario, self._earlier)
        return self._show(scenario, history.remembered(self._earlier, self._work.scenario))

    def _do_start(self, request: Message) -> Message:
        """Without a query, as in a notebook, a new view goes on where the last one was."""
        problem, query = None, request.get("query")
        try:
            shown = self._show(self.scenario, self._earlier) if query is None else self._open(query)
        except InputError as error:
            problem, shown = f"This link could not be opened: {error}", self._show(self._start, [])
        offered = {"lessons": [x.title for x in self._lessons], "upload_bytes": quotas.UPLOAD_BYTES}
        offered["course"] = self._lessons[0].course if self._lessons else ""
        return {**shown, "catalogue": scenes.catalogue() | offered, "problem": problem}

    def _open(self, query: str) -> Message:
        scenario = links.scenario_of_query(query, self._start)
        asked = dict(parse_qsl(query.lstrip("?")))
        if "lesson" not in asked:
            return self._show(scenario, [])
        text = asked["lesson"]
        lesson = self._lesson = self._numbered(int(text) if text in map(str, range(999)) else text)
        if "edited" not in asked:
            own = lesson.scenarios.get(asked.get("part", ""), lesson.first_scenario)
            scenario = own if own.seed is not None else changed(own, seed=scenario.seed)
        status = lesson.standing(scenario)["puzzle"]
        earlier = lesson.puzzle.before(status["moves"]) if status else []
        earlier = [changed(x, seed=scenario.seed) for x in earlier]
        return self._show(scenario, earlier) | {"lesson": lesson.view}

    def _numbered(self, number: Any) -> Lesson:
        return self._lessons[whole_number("lesson", number, 1, len(self._lessons)) - 1]

    def _do_open(self, request: Message) -> Message:
        return self._move_to(build(links.visitor_settings(request["settings"])), request)

    def _do_change(self, request: Message) -> Message:
        settings = links.visitor_settings(request["settings"])
        if of_stage(settings, "source"):  # another network has other agents
            settings.setdefault("events", [])
        return self._move_to(changed(self._work.scenario, **settings), request)

    def _do_event(self, request: Message) -> Message:
        return self._move_to(history.with_event(self.scenario, request["event"]), request)

    def _do_drop(self, request: Message) -> Message:
        return self._move_to(history.without_event(self.scenario, request["number"]), request)

    def _do_pin(self, request: Message) -> Message:
        self._pinned = self._work if request.get("on", True) else None
        return {}

    def _do_edit(self, request: Message) -> Message:
        return self._move_to(history.edited(self._work.scenario, request["edit"]), request)

    def _do_undo(self, _: Message) -> Message:
        *earlier, scenario = self._earlier or [self._work.scenario]
        return self._show(without_lost_dials(scenario, self._given), earlier)

    def _slow_notes(self, _: Message, work: Workspace, pause: Pause) -> Message:
        pause()
        return {"notes": class_notes(work.job)}

    def _slow_watch(self, _: Message, work: Workspace, pause: Pause) -> Message:
        """Whether a class has been saved that works here, or else its mistake."""
        latest = self._served.latest() if self._served else self._given
        if latest is self._given or not isinstance(latest, Dynamics):
            return {"saved": False, "mistake": latest if isinstance(latest, str) else None}
        if self._tried[0] is not latest or self._tried[1] != work.version:
            try:
                scenario = bind(without_lost_dials(work.scenario, latest), latest, False)
                try_out(Workspace(scenario, 0, given=latest, asked=self._asked).job, pause)
                self._passed, self._mistake = latest, None
            except InputError as error:
                self._mistake = str(error)
            self._tried = latest, work.version
        return {"saved": self._passed is latest, "mistake": self._mistake}

    def _do_reload(self, _: Message) -> Message:
        """Take on the class that passed. Runs of the one before it no longer count."""
        before = self._given, self._runs, self._reloads
        self._given, self._runs, self._reloads = self._passed, history.KeptRuns(), before[2] + 1
        try:
            shown = self._show(without_lost_dials(self.scenario, self._passed), self._earlier, True)
        except InputError:
            self._given, self._runs, self._reloads = before
            raise
        self._start, self._pinned = without_lost_dials(self._start, self._passed), None
        if self._served and self._passed:
            self._served.last_good = self._passed
        return shown

    def _do_clear(self, _: Message) -> Message:
        return self._show(self._work.scenario, self._earlier, afresh=True)

    def _do_upload(self, request: Message) -> Message:
        named = zip(request["files"], request["buffers"], strict=True)
        files = [Upload(str(x["name"])[:200], bytes(content)) for x, content in named]
        slot = request["files"][0]["role"] if len(files) == 1 else ""
        return self._bring(
            self._uploads.take(files, slot, request["options"], self.scenario), request
        )

    def _do_swap(self, request: Message) -> Message:
        return self._bring(self._uploads.swap(self.scenario), request)

    def _do_drop_table(self, request: Message) -> Message:
        return self._bring(self._uploads.leave_out_table(self.scenario), request)

    def _do_forget(self, request: Message) -> Message:
        self._uploads.forget_waiting()
        return self._bring(None, request)

    def _bring(self, scenario: Scenario | None, request: Message) -> Message:
        if scenario is None:
            return {"reading": self._uploads.view(self.scenario)}
        if scenario.has_hostile_ties and not self._given:
            scenario = changed(scenario, model="antagonism")  # nothing else here can use them
        return self._move_to(scenario, request)

    def _do_lesson(self, request: Message) -> Message:
        """Undo stays within the lesson's scenario; the visitor's own work waits for `leave`."""
        lesson = self._numbered(request["number"])
        if self._lesson is None:
            self._set_aside = self.scenario, self._earlier
        self._lesson = lesson
        scenario = lesson.scenarios.get(request.get("name", ""), lesson.first_scenario)
        return self._show(scenario, []) | {"lesson": lesson.view}

    def _do_leave(self, _: Message) -> Message:
        if self._lesson is None:
            return {}
        self._lesson, (scenario, earlier) = None, self._set_aside
        return self._show(without_lost_dials(scenario, self._given), earlier)

    def _do_frames(self, request: Message) -> Message:
        work = self._work
        if request.get("restart") or work.player is None:
            run = whole_number("run", request["run"], 0, quotas.RUNS)
            work.player = work.play(run, watching(work.job))
        return work.player.frames(whole_number("count", request["count"], 1, 300))

    def _do_finished(self, request: Message) -> Message:
        """The browser has shown the last frame, so the run now counts."""
        work, player = self._work, self._work.player
        if player is not None and player.chunk is not None and player.run == request["run"]:
            work.outcomes.add(player.run, player.chunk)
        return work.outcomes.view(work.prediction)

    def _do_stop(self, _: Message) -> Message:
        self._lanes["batch"].stop()
        return self._work.outcomes.view(self._work.prediction)

    def _slow_theory(self, _: Message, work: Workspace, pause: Pause) -> Message:
        return {"theory": work.theory(pause), "runs": work.outcomes.view(work.prediction)}

    def _slow_effect(self, request: Message, work: Workspace, pause: Pause) -> Message:
        return work.effect(None, request.get("measure"), pause)

    def _slow_pair(self, request: Message, work: Workspace, pause: Pause) -> Message:
        return work.beside(self._pinned, request.get("measure"), pause)

    def _slow_batch(self, request: Message, work: Workspace, pause: Pause) -> Message:
        reported, due = work.outcomes.count, 0.0

        def report() -> None:
            nonlocal reported, due
            pause()
            if work.outcomes.count > reported and time.monotonic() > due:
                reported, due = work.outcomes.count, time.monotonic() + _SECONDS_BETWEEN_REPORTS
                runs = work.outcomes.view(work.prediction)
                runs["compiling"] = work.outcomes.job.engine.is_compiling()
                self._send({"id": request.get("id"), "progress": runs})

        work.outcomes.extend(_BATCH, report)
        return work.outcomes.view(work.prediction)

    def _slow_study(self, request: Message, work: Workspace, pause: Pause) -> Message:
        """One measure of the runs so far, over time and at the end."""
        name, reported, due = request["measure"], 0, time.monotonic() + _SECONDS_BETWEEN_REPORTS
        measures = tuple(x for x in work.offered.measures if x.name == name)
        if not measures:
            raise unknown("measure", name, work.offered.titles)

        def report(study: Study) -> None:
            nonlocal reported, due
            pause()
            if study.count > reported and time.monotonic() > due:
                reported, due = study.count, time.monotonic() + _SECONDS_BETWEEN_REPORTS
                self._send({"id": request.get("id"), "progress": study.views(None)[name]})

        study = work.outcomes.study(measures, report)
        return study.views(work.derived)[name] if study else {}

    def _slow_advice(self, request: Message, work: Workspace, pause: Pause) -> Message:
        asked = request["goal"], request["by"]
        return suggestions(work.scenario, *asked, pause, self._given)

    def _slow_fit(self, request: Message, work: Workspace, pause: Pause) -> Message:
        from opinion_model.app.fits import fit_upload, fit_view

        stages = set()

        def progress(stage: str) -> None:
            pause()
            if stage not in stages:
                stages.add(stage)
                self._send({"id": request.get("id"), "progress": stage})

        named = zip(request["names"], request["buffers"], strict=True)
        files = [Upload(str(name)[:200], bytes(content)) for name, content in named]
        options = request["options"]
        scenario = without_events(work.scenario)
        try:
            self._fit = fit_upload(files, options, scenario, progress, work.job.dynamics)
        except ChoiceNeeded as refusal:
            buttons = [button_for(x, {}) for x in refusal.candidates]
            return {"problem": refusal.args[0], "candidates": buttons}
        return fit_view(self._fit)

    def _last_fit(self) -> "Fit":
        if self._fit is None:
            raise InputError("there is no fit yet. Drop a table of observations.")
        return self._fit

    def _do_adopt(self, request: Message) -> Message:
        from opinion_model.app.fits import answers_of

        fit = self._last_fit()
        path = fit.paths[whole_number("group", request["group"], 0, len(fit.paths) - 1)]
        scenario = without_lost_dials(fit.scenario_of(path), self._given)
        return self._move_to(scenario, request) | {"answers": answers_of(fit, path)}

    def _slow_download(self, request: Message, work: Workspace, pause: Pause) -> Message:
        if request["form"] == "fit":
            from opinion_model.app.fits import fit_archive

            return {"name": "fit.zip", "content": fit_archive(self._last_fit())}
        if request["form"] == "course":
            from opinion_model.app.single_file import course_page

            if self._given:
                raise InputError("lessons cannot be recorded with an agent class.")
            return {"name": "lessons.html", "content": course_page(tuple(self._lessons))}
        pinned = self._pinned if request.get("pinned") else None
        return file_of(work, pinned, self._asked, request, pause)
