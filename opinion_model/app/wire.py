"""Messages to the browser: JSON, with arrays and files beside it as binary buffers."""

import math
from typing import Any

import numpy as np

Message = dict[str, Any]


def pack(message: Message) -> tuple[Message, list[bytes]]:
    buffers: list[bytes] = []

    def plain(value: Any) -> Any:
        if isinstance(value, bytes):
            value = np.frombuffer(value, np.uint8)
        if isinstance(value, np.ndarray):
            buffers.append(value.tobytes())
            return {"$buffer": len(buffers) - 1, "type": value.dtype.name}
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, np.generic):
            value = value.item()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return plain(message), buffers
