"""Built-in scenarios, as settings."""

from typing import Any

_PAPER = {"generator": "leaders", "followers": [4, 8, 16]}

PRESETS: dict[str, dict[str, Any]] = {
    "chain": {**_PAPER, "shape": "chain", "attention": 1.0},
    "chain-attentive": {**_PAPER, "shape": "chain", "attention": 3.0},
    "ring": {**_PAPER, "shape": "ring", "attention": 3.0},
    "karate": {"generator": "karate", "listen": 0.3},
    "degroot": {**_PAPER, "listen": 1.0},
    "friedkin-johnsen": {
        "generator": "karate",
        "opinions": "even",
        "listen": 1.0,
        "stubbornness": 0.2,
    },
    "zealots": {
        "generator": "karate",
        "leaders": 2,
        "opinions": "poles",
        "listen": 0.3,
        "leader_stubbornness": 1.0,
    },
    "bounded-confidence": {
        "generator": "complete",
        "size": 50,
        "opinions": "even",
        "listen": 1.0,
        "confidence": 0.2,
    },
    "voter": {"generator": "karate", "rule": "copy", "listen": 1.0},
    "majority": {
        "generator": "erdos-renyi",
        "size": 60,
        "density": 0.15,
        "opinions": "camps",
        "rule": "median",
    },
    "deffuant": {
        "generator": "complete",
        "size": 60,
        "opinions": "even",
        "rule": "pairs",
        "listen": 1.0,
        "confidence": 0.2,
    },
}
