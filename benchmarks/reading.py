"""Loading long edge lists."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import header, in_fresh_process, row, timed
from opinion_model import Scenario


def _loading(path: Path) -> float:
    return timed(lambda: Scenario.from_file(path))[0]


def main() -> None:
    header("edge list", "lines", "seconds", "peak MB")
    forms = {
        "numbers": "{0} {1}\n",
        "names and weights": "person{0},person{1},{2}.5\n",
        "quoted names with commas": '"Name{0}, Ann","Name{1}, Ann",{2}.5\n',
        "NetworkX's data": "{0} {1} {{'weight': {2}}}\n",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, line in forms.items():
            for lines in (10**6, 10**7):
                path, rng = Path(folder, "ties.txt"), np.random.default_rng(0)
                with path.open("w") as file:
                    for _ in range(lines // 10**5):
                        rows = rng.integers(0, [lines // 5, lines // 5, 9], (10**5, 3)).tolist()
                        file.writelines(line.format(*cells) for cells in rows)
                seconds, peak = in_fresh_process(_loading, path)
                row(name, f"{lines:,}", f"{seconds:.1f}", f"{peak:,.0f}")
