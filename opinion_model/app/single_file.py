"""The page as one HTML file, which plays a recording and makes no request."""

import base64
import gzip
import hashlib
import html
import json
from functools import lru_cache

from opinion_model.app import frontend, quotas
from opinion_model.app.background import Pause
from opinion_model.app.lessons import Lesson
from opinion_model.app.measures import NOT_ASKED, Asked
from opinion_model.app.recorded_puzzles import record_puzzle
from opinion_model.app.recording import LISTENING, record
from opinion_model.app.scenes import catalogue
from opinion_model.app.wire import Message, pack
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics

FORMAT_VERSION = 1
_FRAME_BYTES = 8_000_000, 30_000_000  # before packing: of one scenario, and of a course
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
<p class="om-no-scripts">This page cannot run here: it needs JavaScript, which previews on course
sites often forbid. Download the file, and open it from your own computer.</p>
<noscript><style>.om-no-scripts {{ animation: none; }}</style></noscript>
<script type="text/plain" id="recording" data-format-version="{version}">{data}</script>
<script type="module">{script}</script>
</html>
"""


def _page(title: str, recording: Message) -> bytes:
    """Users' text travels only in the packed data, and in the escaped title."""
    message, buffers = pack(recording)
    head = json.dumps({"message": message, "sizes": list(map(len, buffers))}).encode()
    content = len(head).to_bytes(4, "little") + head + b"".join(buffers)
    script = frontend.script("file.js").replace("</", "<\\/")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _PAGE.format(
        policy=f"default-src 'none'; script-src 'sha256-{digest}' blob:; "
        "style-src 'unsafe-inline'; img-src data:",
        title=html.escape(title),
        style=frontend.stylesheet(),
        version=FORMAT_VERSION,
        data=base64.b64encode(gzip.compress(content, 6, mtime=0)).decode(),
        script=script,
    ).encode(errors="replace")


def scenario_page(
    scenario: Scenario,
    pause: Pause = lambda: None,
    given: Dynamics | None = None,
    asked: Asked = NOT_ASKED,
) -> bytes:
    quotas.check_shown(scenario)
    takes = {"": record(scenario, _FRAME_BYTES[0], pause, given, asked=asked)}
    return _page(scenario.name, {"catalogue": catalogue() | {"lessons": []}, "parts": [takes]})


@lru_cache(maxsize=1)
def course_page(lessons: tuple[Lesson, ...]) -> bytes:
    puzzles = [record_puzzle(lesson) if lesson.is_puzzle else None for lesson in lessons]
    size = min(_FRAME_BYTES[0], _FRAME_BYTES[1] // sum(len(x.scenarios) for x in lessons))
    parts = []
    for lesson in lessons:
        has_slider = "settings" in lesson.view["controls"][-1] and not lesson.is_puzzle
        levels, scenarios = LISTENING if has_slider else (), lesson.scenarios.items()
        parts.append(
            {name: record(x, size, lambda: None, None, levels, None) for name, x in scenarios}
        )
    offered = catalogue() | {"lessons": [lesson.title for lesson in lessons]}
    views = [lesson.view for lesson in lessons]
    recording = {"catalogue": offered, "parts": parts, "lessons": views, "puzzles": puzzles}
    return _page("Opinion model: lessons", recording)
