"""Which file a request for a download gets."""

import numpy as np

from opinion_model.app import downloads
from opinion_model.app.background import Pause
from opinion_model.app.measures import Asked
from opinion_model.app.player import watching
from opinion_model.app.wire import Message
from opinion_model.app.workspace import Workspace
from opinion_model.basics.errors import whole_number


def file_of(
    work: Workspace, pinned: Workspace | None, asked: Asked, request: Message, pause: Pause
) -> Message:
    form, stem = request["form"], downloads.file_stem(work.scenario)
    if form == "study":
        content = downloads.study_file((pinned or work.eventless).scenario, work.scenario)
        return {"name": f"{stem}-study.toml", "content": content}
    if form == "comparison":
        pair = {"baseline": pinned or work.eventless, "now": work}
        sides = {name: (x.scenario, x.outcomes.results(None)) for name, x in pair.items()}
        content = downloads.comparison_file(request["rows"], sides)
        return {"name": f"{stem}-comparison.zip", "content": content}
    if form == "toml":
        content = downloads.scenario_file(work.scenario)
    elif form == "html":
        from opinion_model.app.single_file import scenario_page

        content = scenario_page(work.scenario, pause, work.job.dynamics, asked)
    elif form == "gif":
        from opinion_model.app.animation import animation

        places = np.frombuffer(request["buffers"][0], np.float32).reshape(-1, 2).astype(float)
        run, mean = whole_number("run", request["run"], 0), work.predicted(pause).mean
        content = animation(watching(work.job), run, places, mean, pause)
    else:
        results = work.outcomes.results(work.predicted(pause))
        return downloads.results_file(results, form, whole_number("run", request.get("run", 0), 0))
    return {"name": f"{stem}.{form}", "content": content}
