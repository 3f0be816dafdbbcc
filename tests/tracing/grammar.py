"""Linear classes from a grammar, lines that spoil them, and small networks to put them on."""

import linecache
import random

import numpy as np

from opinion_model import Scenario

HEAD = """\
import itertools
import math
import statistics

import numpy as np

from opinion_model import Follower, Leader

WEIGHTS = {True: 2.0, False: 1.0}


def between(a, b, share=0.5):
    return a + share * (b - a)


class Made(BASES):
    pace = 0.4

    def start(self):
        self.mood = START
        self.anchor = 0.2 + 0.5 * self.opinion

    def advance(self):
        super().advance()
        self.mood = self.next_mood

    def listen(self):
        heard, x = self.heard(), self.opinion
        voices = [link.speaker.SAID for link in heard]
"""
STARTS = ("self.opinion", "0.1", "self.model.mean_opinion", "len(self.links) / 4")
# Each sets y.
PLAIN = (
    "y = (x + sum(voices)) / (1 + len(voices))",
    "y = float(np.mean([x, *voices]))",
    "y = statistics.fmean(voices) if voices else x",
    "y = math.fsum(voices) / len(voices) if len(voices) > 1 else x",
    "y = np.average([x, *voices], weights=[1] + [link.weight for link in heard])",
    "y = voices[0] if voices else x",
    "y = between(voices[-1], voices[0], 0.2) if voices else x",
    "y = voices[1] if len(voices) > 2 else x",
    "y = x\nfor voice in voices:\n    y += self.pace * (voice - y)",
    "y = x\nfor link in self.links:\n    if link.is_live:\n"
    "        y += (link.speaker.SAID - x) / 5",
    "y = x\nfor link in self.links:\n    if not link.is_live:\n        continue\n"
    "    y = link.speaker.SAID\n    break",
    "y = x\nfor link in self.links:\n    if link.is_live:\n"
    "        y += (link.speaker.SAID - x) / 4\n"
    "    else:\n        y -= (link.speaker.SAID - x) / 20",
    "y, link = x, None\nfor link in self.links:\n    if link.is_live:\n        y = 0.9 * x\n"
    "y = between(y, link.speaker.SAID) if link else y",
    "y = x\nfor link in itertools.islice(self.links, 2):\n    if link.is_live:\n"
    "        y = between(y, link.speaker.SAID)",
    "y = x + sum(k.speaker.SAID - x for k in self.links if k not in heard) / 8",
    "y = heard[0].speaker.SAID if heard and heard[0] is self.links[0] else x",
    "y = between(x, self.links[-1].speaker.SAID, len(heard) / 5) if self.links else x",
    "y = x + sum(k.probability * (k.speaker.SAID - x) for k in heard) / 4",
    "y = x + sum((k.speaker.SAID - x) / (3 + len(k.speaker.links)) for k in heard)",
    "y = x + sum(WEIGHTS[isinstance(k.speaker, Leader)] * (k.speaker.SAID - x) for k in heard) / 9",
    "y = x + sum(k.speaker.unique_id * (k.speaker.SAID - x) for k in heard) / 20",
    "y = x + sum(j.speaker.SAID - x for k in heard for j in k.speaker.links) / 20",
    "a = np.zeros(1 + len(voices))\na[0], a[1:] = x, voices\ny = a @ np.exp(-np.ones(len(a)))",
    "y = sum(a.SAID for a in self.model.agents) / len(self.model.agents)",
    "y = self.model.mean_opinion",
    "y = statistics.mean(a.SAID for a in self.model.population)",
    "y = statistics.mean(a.SAID for a in self.model.population if a is not self)",
    "y = self.model.population[1].SAID",
    "y = self.first_opinion",
    "y = self.anchor",
    "y = self.mood",
    "y = 1.0 if self.first_opinion > 0.5 else x",
    "y = x if self.unique_id % 2 else 0.7",
    "super().listen()\ny = self.next_opinion",
    "try:\n    y = sum(voices) / len(voices)\nexcept ZeroDivisionError:\n    y = x",
    "y = x + 1.5 * (x - np.mean(voices)) if voices else x",
    "y = x + 0.1",
)
DRAWING = (
    "y = self.random.choice(voices) if voices else x",
    "y = sum(self.random.sample(voices, 2)) / 2 if len(voices) > 1 else x",
    "y = self.random.choices([x, *voices], [1] + [k.weight for k in heard])[0]",
    "y = self.random.choice(self.model.population).SAID",
    "y = x\nif self.links and (link := self.random.choice(self.links)).is_live:\n"
    "    y = link.speaker.SAID",
    "y = voices[-1] if voices and self.random.random() < 0.25 else x",
    "u = self.random.random()\ny = 0.5 if u > 0.75 else between(x, self.model.mean_opinion, u)",
    "y = x + self.random.uniform(0, 2) * (np.mean(voices) - x) if voices else x",
    "y = x + self.random.gauss(0, 0.1)",
    "y = self.random.gauss(x, sum(v - x for v in voices))",
    "y = between(x, self.random.randint(0, 2))",
)
SPOILERS = (
    "z = min(z, 0.9)",
    "z = 0.9 if z > 0.9 else z",
    "z = z + 1e-9 * abs(x)",
    "z = z + x * self.model.mean_opinion",
    "z = math.tanh(z + x)",
    "z = round(z + x, 3)",
    "z = float(np.clip(z + x, -9, 9))",
    "z = statistics.median([x, 0.5, z])",
    "z = z + 1 / (9 + x)",
    "z = z + 0.1 * bool(x)",
    "z = z + x**2",
    "z = z / self.model.steps",
    "self.model.population[0].mood = 1",
    "self.model.count = 1",
    "WEIGHTS[True] += 1",
    "self.tie(self.model.population[0])",
    "z = z + isinstance(x, float)",
    "z = z + int(x)",
)
GUARDS = ("True", "not heard", "len(heard) == len(self.links)", "self.random.random() < 1e-12")


def made_class(seed, spoiler=None):
    """With a spoiler, also the number of its line."""
    chance = random.Random(seed)
    is_for_all = chance.random() < 0.8
    parts = [chance.choice(PLAIN), chance.choice(DRAWING), chance.choice(PLAIN + DRAWING[:1])]
    chance.shuffle(parts)
    lines = ["z = mood = x"]
    for part in parts[: chance.randint(1, 3)]:
        target = chance.choice(["z", "z", "mood"])
        lines += [*part.splitlines(), f"{target} = between({target}, y, self.pace)"]
    if spoiler:
        lines += [f"if {chance.choice(GUARDS)}:", f"    {spoiler}"]
    number = HEAD.count("\n") + len(lines)
    lines += ["self.next_opinion, self.next_mood = z, mood"]
    text = HEAD + "".join(f"        {line}\n" for line in lines)
    text = text.replace("BASES", "Leader, Follower" if is_for_all else "Follower")
    text = text.replace("START", chance.choice(STARTS))
    text = text.replace("SAID", chance.choice(["opinion", "mood"]) if is_for_all else "opinion")
    file, names = f"made_{seed}.py", {"__name__": f"made_{seed}"}
    linecache.cache[file] = len(text), None, text.splitlines(True), file
    exec(compile(text, file, "exec"), names)
    names["Made"]._text = text
    return (names["Made"], number) if spoiler else names["Made"]


def made_network(seed, size=4):
    """Links are alike in half of them."""
    chance = np.random.default_rng(seed)
    links = np.argwhere((chance.random((size, size)) < 0.8) & ~np.eye(size, dtype=bool))
    unlike = {
        "probability": chance.choice([0.3, 0.3, 0.6, 1, 0], len(links)),
        "weight": chance.choice([1, 1, 2.5], len(links)),
        "stubbornness": chance.choice([0, 0, 0.3, 1], size),
    }
    scenario = Scenario(
        chance.uniform(-1, 2, size),
        links,
        listen=chance.choice([0.2, 0.7], size),
        leaders=np.arange(size) == chance.integers(1, size),
        **{name: x for name, x in unlike.items() if seed % 2 and chance.random() < 0.6},
    )
    return scenario.with_settings(dials={"pace": [0.3, 0.6] * (size // 2)} if seed % 3 == 0 else {})
