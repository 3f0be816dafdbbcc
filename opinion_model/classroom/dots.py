"""A picture of dots. It is sent as pixels, so that the page's source does not give the count."""

import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

_WIDTH, _HEIGHT = 1280, 880


@lru_cache(maxsize=4)
def dots_picture(count: int, seed: int) -> bytes:
    """Each has its own cell of a fine grid, so that none hides another."""
    rng, cell = np.random.default_rng(seed), int((_WIDTH * _HEIGHT / (2.5 * count)) ** 0.5)
    across, radius = _WIDTH // cell, 0.24 * cell
    rows, columns = np.divmod(rng.permutation(across * (_HEIGHT // cell))[:count], across)
    centres = cell * (np.column_stack([columns, rows]) + rng.uniform(0.3, 0.7, (count, 2)))
    image, file = Image.new("L", (_WIDTH, _HEIGHT), 255), io.BytesIO()
    for x, y in centres.tolist():
        ImageDraw.Draw(image).ellipse((x - radius, y - radius, x + radius, y + radius), 40)
    image.reduce(2).save(file, "PNG")
    return file.getvalue()
