"""Matplotlib's own font lacks Chinese, Hindi and other scripts, but the system's may have them."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from opinion_model.basics.errors import quoted
from opinion_model.basics.progress import announce

_OWN = "DejaVu Sans"


def find_fonts(figure: Figure) -> None:
    for text in figure.findobj(Text):
        families = {_family_with(letter) for letter in text.get_text() if not letter.isascii()}
        if others := sorted(x for x in families if x and x != _OWN):
            text.set_fontfamily([_OWN, *others])
        if None in families:
            announce(
                f"No font on this computer can draw {quoted(text.get_text())}, so a figure shows "
                "boxes. The tables have it whole."
            )


@cache
def _family_with(letter: str) -> str | None:
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda x: (x.name != _OWN, x.name))
    for font in fonts:
        # The last resort has a box for everything.
        if font.style == "normal" and "last resort" not in font.name.lower():
            try:
                if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                    return font.name
            except (OSError, RuntimeError):  # it has been removed, or is damaged
                continue
    return None
