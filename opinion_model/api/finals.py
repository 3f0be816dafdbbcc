"""What the results of `simulate` and `sweep` have in common."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from opinion_model.batch.finals import OPINIONS, TIES

if TYPE_CHECKING:
    import pandas as pd


class FinalTables:
    _final_table: Callable[[str], pd.DataFrame | None] | None = None

    @cached_property
    def final(self) -> pd.DataFrame | None:
        """With ``keep_final``: each agent's last opinion and state in each run, as in final.csv."""
        return self._final_table(OPINIONS) if self._final_table else None

    @cached_property
    def final_ties(self) -> pd.DataFrame | None:
        """With ``keep_final``, if ties changed in any run: each run's last links."""
        return self._final_table(TIES) if self._final_table else None

    def _shown_with_notes(self: Any, printer: Any, cycle: bool) -> None:
        """In a notebook, warnings about a class would else go unseen."""
        printer.text("\n".join([repr(self), *self.notes]))
