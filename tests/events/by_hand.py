"""Events the slow way, sharing nothing with the product: tables for each step, and every outcome.

The state is (opinions, first opinions, 1), so that each way in which a step can go is a matrix.
"""

import random
from itertools import combinations, permutations, product

import numpy as np

from opinion_model import InputError, Scenario

DIALS = {
    "listen": (0, 0.2, 0.9, 1),
    "stubbornness": (0, 0.3, 1),
    "self_weight": (0.5, 2),
    "trust": (0, 0.5, 3),
    "noise": (0, 0.2),
}


def random_events(chance, size, dials=DIALS, shares=False, opinions=(-0.5, 0, 0.25, 1, 2)):
    def who():
        ids = [str(k) for k in chance.sample(range(size), 2)]
        ways = [ids[0], ids[0], ids, {"best_connected": 1}, {"role": "leader"}]
        return chance.choice(ways + [{"share": 0.4}] * 2 * shares)

    events = []
    for _ in range(chance.randint(1, 4)):
        at, pair = chance.randrange(5), [str(k) for k in chance.sample(range(size), 2)]
        dial, opinion = chance.choice(list(dials)), chance.choice(opinions)
        campaign = {"probability": chance.choice([0, 0.3, 1]), "weight": chance.choice([1, 1, 2])}
        event = chance.choice(
            [
                {"set": who(), "opinion": opinion},
                {"set": chance.choice([who(), "*"]), dial: chance.choice(dials[dial])},
                *({"tie": pair}, {"cut": pair}, {"silence": who()}, {"remove": who()}),
                {"campaign": opinion, "to": chance.choice([who(), "*"]), **campaign},
            ]
        )
        if "opinion" not in event and chance.random() < 0.5:
            event["until"] = at + chance.randrange(4)
        events.append({"at": at, **event})
    return events


def random_study(seed, rule="average", size=4, plain=False, **options):
    """A scenario without events, the events, and the two together."""
    chance = random.Random(seed)
    pairs = [(a, b) for a, b in permutations(range(size), 2) if chance.random() < 0.3]
    pairs = sorted({*pairs, *((k, (k + 1) % size) for k in range(size))})
    if chance.random() < 0.6:
        pairs = sorted({*pairs, *((b, a) for a, b in pairs)})
    base = Scenario(
        [chance.choice([0, 1, chance.random()]) for _ in range(size)],
        pairs,
        listen=[chance.choice([0.3, 0.6, 1]) for _ in range(size)],
        leaders=np.arange(size) == 0,
        rule=rule,
    )
    extras = [{"noise": 0.1}, {"stubbornness": {"1": 0.4}}, {"fresh": "opinions"}]
    extras += [{"fresh": "opinions", "opinions": "uniform"}, {"leader_trust": 2}]
    for settings in () if plain else extras:
        base = base.with_settings(**settings) if chance.random() < 0.2 else base
    while True:
        events = random_events(chance, size, **options)
        try:
            return base, events, base.with_settings(events=events)
        except InputError as error:
            assert "leave nobody" in str(error)


def members(base, who):
    if who == "*":
        return list(range(base.agents))
    if isinstance(who, dict):
        audience = [list(base.speakers).count(k) for k in range(base.agents)]
        return [0] if "role" in who else [audience.index(max(audience))]
    return [int(x) for x in ([who] if isinstance(who, str) else who)]


def tables(base, events, step):
    """For each agent: its dials, whether it is there, and its (speaker, chance, weight)s.

    A campaign's speaker is (its place among the campaigns, its opinion).
    """
    dials = {x: list(getattr(base, x)) for x in DIALS if x != "trust"}
    heavy = base.weight[base.speakers == 0]
    dials["trust"] = [float(heavy[0])] + [1.0] * (base.agents - 1)
    links = set(zip(base.speakers.tolist(), base.listeners.tolist(), strict=True))
    silent, gone, campaigns = set(), set(), []
    order = [x for x in events if "campaign" in x]
    for event in sorted(events, key=lambda x: x["at"]):
        if not event["at"] <= step < event.get("until", np.inf):
            continue
        for name in event.keys() & dials.keys():
            for agent in members(base, event["set"]):
                dials[name][agent] = event[name]
        if ends := tuple(map(int, event.get("tie") or event.get("cut") or ())):
            links = links | {ends, ends[::-1]} if "tie" in event else links - {ends, ends[::-1]}
        if who := event.get("silence") or event.get("remove"):
            silent |= {*members(base, who)}
            gone |= {*members(base, who)} if "remove" in event else set()
        if event.get("probability"):
            campaigns.append((next(k for k, x in enumerate(order) if x is event), event))
    heard = []
    for i in range(base.agents):
        speakers = sorted(a for a, b in links if b == i and a not in silent)
        heard.append([(j, dials["listen"][i], dials["trust"][j]) for j in speakers])
        for k, event in campaigns:
            if i in members(base, event["to"]):
                heard[i].append(((k, event["campaign"]), event["probability"], event["weight"]))
    there = [i not in gone for i in range(base.agents)]
    return dials, there, [x if there[i] else [] for i, x in enumerate(heard)]


class ByHand:
    """``first`` and ``second`` are the state's moments, at ``step``."""

    def __init__(self, base, events):
        self.base, self.events, self.n, self.step = base, events, base.agents, 0
        n, self._rows = self.n, {}
        orders = list(permutations(range(n))) if base.has_fresh_opinions else [range(n)]
        starts = np.array([[*base.opinions[list(x)]] * 2 + [1] for x in orders])
        self.first, self.second = starts.mean(axis=0), starts.T @ starts / len(starts)
        if base.has_fresh_opinions and base.drawn:
            self.first = np.array([0.5] * 2 * n + [1])
            self.second = np.outer(self.first, self.first)
            self.second[:-1, :-1] += np.tile(np.eye(n), (2, 2)) / 12
        self._set_opinions()

    def _unit(self, place):
        if isinstance(place, tuple):
            return place[1] * np.eye(2 * self.n + 1)[-1]
        return np.eye(2 * self.n + 1)[place]

    def _set_opinions(self):
        for event in (x for x in self.events if "opinion" in x and x["at"] == self.step):
            who, matrices = event["set"], []
            is_share = isinstance(who, dict) and "share" in who
            count = round(who["share"] * self.n) if is_share else 0
            for agents in (
                combinations(range(self.n), count) if count else [members(self.base, who)]
            ):
                matrices.append(matrix := np.eye(2 * self.n + 1))
                firsts = [] if self.step else [self.n + k for k in agents]
                matrix[[*agents, *firsts]] = self._unit((0, event["opinion"]))
            self.first = np.mean([x @ self.first for x in matrices], axis=0)
            self.second = np.mean([x @ self.second @ x.T for x in matrices], axis=0)

    def _outcomes(self, i, dials, links):
        """Each row that agent i may take, with its chance, before noise."""
        held, own = dials["stubbornness"][i], dials["self_weight"][i]
        for live in product((0, 1), repeat=len(links)):
            chance = np.prod([p if x else 1 - p for x, (_, p, _) in zip(live, links, strict=True)])
            voices = [(i, own), *((j, w) for x, (j, _, w) in zip(live, links, strict=True) if x)]
            total, start = sum(w for _, w in voices), self._unit(self.n + i)
            if self.base.rule == "copy":
                yield chance * held, start
                yield from ((chance * (1 - held) * w / total, self._unit(j)) for j, w in voices)
            else:
                average = sum(w * self._unit(j) for j, w in voices) / total
                yield chance, held * start + (1 - held) * average

    def _with_noise(self, noise, outcomes):
        anew = [(noise / self.n, self._unit(self.n + k)) for k in range(self.n)]
        return [((1 - noise) * chance, row) for chance, row in outcomes] + anew

    def _meeting(self, dials, heard):
        """The mean matrix of one meeting in pairs."""
        matrix = np.eye(2 * self.n + 1)
        for caller, links in enumerate(heard):
            for link in links:
                is_source = isinstance(link[0], tuple)
                back = [] if is_source else [(link[0], x) for x in heard[link[0]] if x[0] == caller]
                for i, (j, p, w) in [(caller, link), *back]:
                    outcomes = self._outcomes(i, dials, [(j, 1, w)])
                    row = sum(c * x for c, x in self._with_noise(dials["noise"][i], outcomes))
                    matrix[i] += p / self.n / len(links) * (row - self._unit(i))
        return matrix

    def _of_step(self):
        dials, there, heard = tables(self.base, self.events, self.step)
        if self.base.rule == "pairs":
            return np.linalg.matrix_power(self._meeting(dials, heard), self.n), {}
        matrix, squares = np.eye(2 * self.n + 1), {}
        for i in np.flatnonzero(there):
            outcomes = self._with_noise(dials["noise"][i], self._outcomes(i, dials, heard[i]))
            chances, rows = map(np.array, zip(*outcomes, strict=True))
            matrix[i], squares[i] = chances @ rows, rows.T * chances @ rows
        return matrix, squares

    def go_to(self, step):
        last = max(max(x["at"], x.get("until", 0)) for x in self.events) if self.events else 0
        while self.step < step:
            if (key := min(self.step, last)) not in self._rows:
                self._rows[key] = self._of_step()
            (matrix, squares), before = self._rows[key], self.second
            self.first, self.second = matrix @ self.first, matrix @ before @ matrix.T
            for i, square in squares.items():
                self.second[i, i] = (square * before).sum()
            self.step += 1
            self._set_opinions()
        return self

    def figures(self):
        """The agents' means and variances, and the mean opinion's."""
        there = np.array(tables(self.base, self.events, self.step)[1])
        means = self.first[: self.n]
        covariance = self.second[: self.n, : self.n] - np.outer(means, means)
        return means, covariance.diagonal(), means[there].mean(), covariance[there][:, there].mean()

    def disagreement(self):
        heard, x = tables(self.base, self.events, self.step)[2], self.second
        links = [(i, j) for i in range(self.n) for j, p, w in heard[i] if p * w and type(j) is int]
        return np.mean([x[i, i] + x[j, j] - 2 * x[i, j] for i, j in links]) if links else np.nan

    def scatter(self):
        there = np.array(tables(self.base, self.events, self.step)[1])
        inside = self.second[: self.n, : self.n][there][:, there]
        return inside.diagonal().mean() - inside.mean()
