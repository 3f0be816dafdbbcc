"""Stata's .dta files, read by pandas."""

import io
import re
import warnings
from collections.abc import Collection

from opinion_model.basics.errors import InputError
from opinion_model.basics.limits import check_size
from opinion_model.files.tables.frames import frame_table
from opinion_model.files.tables.table import Table

_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")


def is_stata(content: bytes) -> bool:
    return bool(_START.match(content))


def read_stata(content: bytes, known_labels: Collection[str] = ()) -> Table:
    """Labelled values stay numbers, except in a column with one of the ``known_labels``."""
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about old encodings and partly labelled columns
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
            check_size(cells=frame.size)
            for name in frame.select_dtypes("float32"):  # so that 0.2 is not 0.20000000298
                frame[name] = [float(str(value)) for value in frame[name].to_numpy()]
            wanted = {label.casefold() for label in known_labels}
            for name in frame.select_dtypes("number") if wanted else ():
                try:
                    labelled = pd.read_stata(io.BytesIO(content), columns=[name])[name]
                except ValueError:  # two values share a label
                    continue
                if any(isinstance(x, str) and x.casefold() in wanted for x in labelled.unique()):
                    frame[name] = labelled
    except InputError:
        raise
    except Exception as error:  # pandas raises almost anything for a damaged file
        raise InputError(
            f"this Stata file is damaged ({str(error)[:100]}). Save it again."
        ) from None
    return frame_table(frame, with_index=False)
