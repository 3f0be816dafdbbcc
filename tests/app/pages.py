"""What a visitor does on the page."""

from pathlib import Path

import numpy as np
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from opinion_model import predict
from opinion_model.display.wording import opinion_text

GROUP_OF = dict.fromkeys(("Network", "Dials", "Fit"), "Set up") | dict.fromkeys(
    ("Theory", "What if", "Compare"), "Analyse"
)


def press(page, name):
    """A panel's button is first unfolded from its group."""
    if name in GROUP_OF:
        group = page.get_by_role("button", name=GROUP_OF[name], exact=True)
        if group.get_attribute("aria-expanded") == "false":
            group.click()
    page.get_by_role("button", name=name, exact=True).click()


def see(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def figure(page, name):
    return page.locator("dl div", has_text=name).locator("dd")


def expects(page, scenario):
    expect(figure(page, "E[x*]")).to_have_text(
        opinion_text(predict(scenario).mean, predict(scenario).scenario)
    )


def type_into(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def choose_first_agent(page):
    page.get_by_role("application", name="The network").focus()
    page.keyboard.press("ArrowRight")


def upload(page, label, name, text):
    page.get_by_label(label).set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )


def _saved_in(folder, page, name):
    """Firefox tells Playwright nothing of a download."""
    before = set(folder.iterdir())
    press(page, name)
    for _ in range(600):
        page.wait_for_timeout(100)
        if new := [x for x in set(folder.iterdir()) - before if x.suffix != ".part"]:
            if content := new[0].read_bytes():
                return content
    raise AssertionError("Nothing was downloaded.")


def download(page, name):
    if folder := getattr(page.context.browser, "saves_in", None):
        return _saved_in(folder, page, name)
    with page.expect_download(timeout=240_000) as started:  # an export makes many runs
        press(page, name)
    return Path(started.value.path()).read_bytes()


def find_agent(page, name):
    """Sweeps a pointer over the network until the tooltip names the agent."""
    point = page.get_by_role("application", name="The network").evaluate(
        """async (area, name) => {
            // After a change of the text beside it, the picture is resized and then redrawn.
            for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
            const box = area.getBoundingClientRect(), hits = [];
            for (let clientX = box.left; clientX < box.right; clientX += 8)
              for (let clientY = box.top; clientY < box.bottom; clientY += 8) {
                const details = { clientX, clientY, pointerType: "mouse" };
                area.dispatchEvent(new PointerEvent("pointermove", details));
                const named = area.querySelector(":not([hidden]) > strong")?.textContent;
                if (named === name) hits.push([clientX, clientY]);
              }
            return hits;
        }""",
        name,
    )
    return np.mean(point, axis=0).tolist()


def serious_faults(page):
    """What axe-core finds."""
    found = Axe().run(page).response["violations"]
    serious = [x for x in found if x["impact"] in ("serious", "critical")]
    return [(x["id"], node["html"]) for x in serious for node in x["nodes"]]


def drop(page, *files):
    """Each is a name and a text. They land on the page, in no particular place."""
    page.locator("main").evaluate(
        """(main, files) => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
            main.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        list(map(list, files)),
    )


def note_what_is_drawn(page):
    """Reloads the page. Each canvas then keeps the `texts` that stand on it, and its `dashes`."""
    page.add_init_script(
        """const pens = CanvasRenderingContext2D.prototype;
        const also = (name, note) => {
            const real = pens[name];
            pens[name] = function (...given) {
                note(this, this.canvas, ...given);
                return real.apply(this, given);
            };
        };
        also("clearRect", (pen, canvas) => Object.assign(canvas, { texts: [], dashes: [] }));
        also("fillText", (pen, canvas, text, x, y) => {
            const box = pen.measureText(text);
            const [left, right] = [x - box.actualBoundingBoxLeft, x + box.actualBoundingBoxRight];
            const top = y - box.actualBoundingBoxAscent, bottom = y + box.actualBoundingBoxDescent;
            canvas.texts?.push({ text, left, right, top, bottom });
        });
        also("beginPath", (pen) => (pen.points = []));
        for (const name of ["moveTo", "lineTo"]) also(name, (x, _, ...at) => x.points?.push(at));
        also("stroke", (x, canvas) => x.getLineDash().length && canvas.dashes?.push(x.points));"""
    )
    page.reload()
    page.locator(".om main").wait_for()
