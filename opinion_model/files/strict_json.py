"""JSON without NaN or Infinity."""

import json
import math
from functools import partial
from operator import index
from typing import Any


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)  # "inf" reads back as a setting
    return value


def strict_json(value: Any, indent: int | None = None) -> str:
    dumps = partial(json.dumps, indent=indent, allow_nan=False, default=index)  # NumPy's integers
    try:
        return dumps(value)
    except ValueError:
        return dumps(_finite(value))
