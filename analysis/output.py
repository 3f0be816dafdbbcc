"""Saving what an analysis made, without replacing anything else."""

import io
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from opinion_model import InputError
from opinion_model.display.plots.style import save_figure
from opinion_model.files.atomic import writing


def figure_bytes(figure: Figure, form: str = "png") -> bytes:
    file = io.BytesIO()
    save_figure(figure, file, form)
    return file.getvalue()


def save_all(files: Mapping[Path, bytes], overwrite: bool) -> None:
    for path, content in files.items():
        if path.exists() and not overwrite and path.read_bytes() != content:
            raise InputError(
                f"{path} holds other results. Choose another --out, or add --overwrite."
            )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with writing(path) as file:
            file.write(content)
        print(f"Wrote {path}")
