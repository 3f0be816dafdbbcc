"""Seeded agent classes that nobody would write."""

import random

HEAD = """import math
from opinion_model import Follower, Leader

class Generated(Leader, Follower):
    pull = 0.3
    count = 2
    one_at_a_time = {turns}

    def start(self):
        self.mood, self.tally, self.memory = self.opinion, 0, [0, 0.5, 1]

    def squeezed(self, value):
        for limit in range(1, 3):
            if abs(value) > limit:
                return value / (1 + abs(value))
        return value

    def listen(self):
        a, b, k, heard = 0, self.opinion, 1, self.heard()
"""


class _Writer:
    def __init__(self, seed):
        self.random, self.links = random.Random(seed), []

    def fill(self, forms, depth):
        form = self.random.choice(forms)
        parts = {"N": self.number, "W": self.whole, "C": self.condition, "L": self.numbers}
        pieces = form.split("$")
        return pieces[0] + "".join(parts[x[0]](depth - 1) + x[1:] for x in pieces[1:])

    def number(self, depth):
        leaves = ["a", "b", "k", "0.1", "1", "self.opinion", "self.mood", "self.pull", "self.count"]
        leaves += ["self.first_opinion", "self.random.random()"]
        leaves += [
            f"{x}.{y}" for x in self.links for y in ("weight", "speaker.opinion", "speaker.mood")
        ]
        forms = ["($N + $N)", "($N - $N)", "($N * $N)", "($N / (1 + abs($N)))", "-$N", "($N % 0.7)"]
        forms += ["min($N, $N)", "max($N, $N, $N)", "($N if $C else $N)", "abs($N) ** 1.5", "$W"]
        forms += ["math.sin($N)", "math.exp(-abs($N))", "self.squeezed($N)", "round($N, 2)"]
        forms += ["sum($L)", "max($L, default=$N)", "self.memory[$W % 3]", "($N or $N)"]
        forms += ["sorted([$N, *$L])[-1]", "self.random.gauss($N, 0.1)"]
        return self.fill(forms if depth > 0 else leaves, depth)

    def whole(self, depth):
        leaves = [
            "k",
            "2",
            "len(heard)",
            "self.tally",
            "self.model.steps",
            "self.random.randrange(5)",
        ]
        forms = ["($W + $W)", "($W // 2)", "($W * $W % 11)", "int($N % 5)", "len($L)", "($C + 0)"]
        return self.fill(forms if depth > 0 else leaves, depth)

    def condition(self, depth):
        forms = ["($N < $N)", "($W == $W)", "(not $N > 0.5)", "($N <= $N < 1)"]
        deeper = ["($C and $C)", "($C or $C)", "any(x > $N for x in $L)", "($W in $L)"]
        return self.fill(forms + deeper * (depth > 0), depth)

    def numbers(self, depth):
        link = f"other{len(self.links)}"
        source = self.random.choice(["heard", "self.links", "heard[1:]"])
        self.links.append(link)
        forms = [f"[$N for {link} in {source}]", f"[$N for {link} in {source} if $C]"]
        text = self.fill(forms, min(depth, 2))
        self.links.pop()
        return self.random.choice([text, text, "self.memory"])

    def block(self, depth, in_loop=False):
        return [line for _ in range(2) for line in self.statement(depth, in_loop)]

    def statement(self, depth, in_loop):
        kind = self.random.choice(["plain"] * 2 + ["if", "links", "range"] * (depth > 0))
        if kind == "if":
            then, otherwise = (indented(self.block(depth - 1, in_loop)) for _ in range(2))
            return [self.fill(["if $C:"], 1), *then, "else:", *otherwise]
        if kind == "range":
            return [
                self.fill(["for k in range($W % 3):"], 1),
                *indented(self.block(depth - 1, True)),
            ]
        if kind == "links":
            self.links.append(f"link{depth}")
            lines = [f"for link{depth} in heard:", *indented(self.block(depth - 1, True))]
            self.links.pop()
            return lines
        forms = ["a += self.squeezed($N)", "a, b = b, $N % 2", "self.mood = $N % 1", "k = $W % 9"]
        forms += ["self.tally += $C", "self.memory[$W % 3] = $N % 1", "if $C: return"]
        forms += ["if $C: break", "if $C: continue"] * in_loop
        for link in self.links:
            forms += [f"{link}.probability = $N % 1", f"{link}.weight = abs($N) % 2"]
            forms += [f"if $C: {link}.speaker = self.random.choice(self.model.population)"]
        return [self.fill(forms, 2)]


def indented(lines):
    return ["    " + line for line in lines]


def source_of(seed):
    writer = _Writer(seed)
    lines = [*writer.block(2), writer.fill(["self.next_opinion = (a + b + $N) % 1"], 3)]
    return HEAD.format(turns=seed % 3 == 0) + "\n".join(indented(indented(lines))) + "\n"
