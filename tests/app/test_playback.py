"""The pacing of a run, on a pretended clock."""

from importlib.resources import files

import pytest

# One of two agents swings to and fro for `moving` steps; then both stay put until step 1,200.
SECONDS_TO_PLAY = """async ([source, moving, chosen]) => {
  const { Playback } = await import(`data:text/javascript,${encodeURIComponent(source)}`);
  let next = 1;
  const about = async (request, { count }) => {
    if (request !== "frames") return null;
    const first = next;
    count = Math.min(count, 1201 - first);
    next += count;
    const place = (_, k) => (k % 2 && first + (k >> 1) < moving ? (first + (k >> 1)) % 7 / 7 : 0);
    const places = Float32Array.from({ length: 2 * count }, place);
    return { first, count, places, moves: [], heard: new Uint8Array(count), end: next > 1200 };
  };
  const scene = { fresh: {}, events: [], opinions: [0, 1], low: 0, span: 1 };
  const store = { scene, about, runs: { count: 0 }, connection: {}, on() {}, emit() {} };
  const playback = new Playback({ ...store, setRuns() {} }, 30, chosen);
  playback.watch(0);
  let ticks = 0;
  while (!playback.ended && ticks < 6000) await playback.tick((++ticks * 1000) / 60, 1 / 60);
  return ticks / 60;
}"""


@pytest.mark.parametrize(
    ("moving", "chosen", "seconds"),
    [(60, False, 60 / 30 + 1140 / 600), (60, True, 1200 / 30), (1200, False, 1200 / 30)],
)
def test_only_a_still_tail_is_hurried_and_only_if_no_speed_was_chosen(
    browser, moving, chosen, seconds
):
    source = files("opinion_model").joinpath("app/static/state/playback.js").read_text()
    with browser.new_page() as page:
        taken = page.evaluate(SECONDS_TO_PLAY, [source, moving, chosen])
    assert taken == pytest.approx(seconds, abs=1.1)  # stillness takes up to 30 steps to notice
