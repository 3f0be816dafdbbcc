import numpy as np
import pandas as pd
import pytest

from opinion_model.core.tally import SpreadTally, Tally, TallyWithGaps


@pytest.mark.parametrize("kind", [Tally, SpreadTally])
@pytest.mark.parametrize("shape", [(20_000,), (20_000, 1), (500, 3), (40, 9_000)])
@pytest.mark.parametrize("layout", ["C", "F"])
def test_rows_are_added_in_order_however_they_are_chunked(kind, shape, layout):
    rows = np.asarray(np.random.default_rng(0).lognormal(0, 3, shape), order=layout)
    total = 0.0
    for row in rows:
        total = total + (row - rows[0])
    whole, pieces = kind(rows), kind()
    for piece in np.array_split(rows, 7):
        pieces.add(piece)
    assert np.array_equal(whole.means, rows[0] + total / len(rows))
    assert np.array_equal(pieces.means, whole.means)
    assert np.array_equal(pieces.variances, whole.variances)
    assert whole.variances == pytest.approx(rows.var(axis=0, ddof=1))


def test_gaps_are_left_out_however_rows_are_chunked():
    draw = np.random.default_rng(1)
    rows = np.where(draw.random((40, 9)) < np.linspace(0, 1, 9), np.nan, 1e6 + draw.random((40, 9)))
    whole, pieces = TallyWithGaps(), TallyWithGaps()
    whole.add(rows)
    for piece in np.split(rows, [1, 1, 2, 17]):
        pieces.add(piece)
    for figure, expected in (
        ("means", pd.DataFrame(rows).mean()),
        ("variances", pd.DataFrame(rows).var()),
    ):
        np.testing.assert_array_equal(getattr(whole, figure), getattr(pieces, figure))
        np.testing.assert_allclose(getattr(whole, figure), expected)
