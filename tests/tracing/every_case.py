"""A linear class's moments by brute force: its real agents, on numbers, in every case there is."""

from itertools import product

import numpy as np

from opinion_model import OpinionModel

# Two points in each quarter integrate exactly what is at most cubic there.
UNIFORM = [(k + 0.5 + side / 12**0.5) / 4 for k in range(4) for side in (-1, 1)]


class Script:
    """For `self.random`. It gives the draws of one case after another."""

    def __init__(self):
        self.ways, self.at, self.chance = [], 0, 1.0

    def choices(self, things, weights=None):
        weights = weights or [1] * len(things)
        if self.at == len(self.ways):
            self.ways.append([0, len(things)])
        way, self.at = self.ways[self.at][0], self.at + 1
        self.chance *= weights[way] / sum(weights)
        return [things[way]]

    def choice(self, things):
        return self.choices(things)[0]

    def random(self):
        return self.choice(UNIFORM)

    def uniform(self, low, high):
        return low + (high - low) * self.random()

    def gauss(self, mean, sd):
        return mean + sd * self.choice([-1, 1])

    def randint(self, low, high):
        return self.choice(range(low, high + 1))

    def sample(self, things, count):
        things = list(things)
        return [things.pop(self.choice(range(len(things)))) for _ in range(count)]

    def moves_on(self):
        while self.ways and self.ways[-1][0] + 1 == self.ways[-1][1]:
            self.ways.pop()
        if self.ways:
            self.ways[-1][0] += 1
        return bool(self.ways)


class EveryCase:
    """The variables are the opinions, each of the ``states``, and 1."""

    def __init__(self, scenario, agent_class, states=()):
        from opinion_model import Follower, Leader

        roles = {"leader": Leader, "follower": Follower}
        given = {x: agent_class for x, role in roles.items() if issubclass(agent_class, role)}
        self.model = model = OpinionModel(scenario, seed=1, **given)
        self.size, self.names = scenario.agents, ("opinion", *states)
        model._keeps_mean = False
        self.start = np.append([self.held(x) for x in self.names], 1)
        count = len(self.start)
        self.means, products = np.eye(count), {}
        for index, agent in enumerate(model.population):
            chances, rows = map(np.array, zip(*self.cases(agent), strict=True))
            own = index + self.size * np.arange(len(self.names))
            self.means[own] = np.tensordot(chances, rows, 1)
            for a, b in product(range(len(own)), repeat=2):
                products[own[a], own[b]] = (rows[:, a].T * chances) @ rows[:, b]
        self.pairs = np.kron(self.means, self.means)
        for (a, b), matrix in products.items():
            self.pairs[a * count + b] = matrix.ravel()

    def held(self, name):
        return [getattr(agent, name, 0.0) for agent in self.model.population]

    def cases(self, agent):
        for lives in product([False, True], repeat=len(agent.links)):
            chance = 1.0
            for link, is_live in zip(agent.links, lives, strict=True):
                link.is_live = is_live
                chance *= link.probability if is_live else 1 - link.probability
            script = self.model.random = Script()
            while chance:
                count = len(self.start) - 1
                at_0, *at_1 = (self.turn(agent, x) for x in np.eye(count + 1, count, -1).tolist())
                yield chance * script.chance, np.array([*(np.array(at_1) - at_0), at_0]).T
                if not script.moves_on():
                    break

    def turn(self, agent, variables):
        self.model.random.at, self.model.random.chance = 0, 1.0
        for k, (name, each) in enumerate(product(self.names, self.model.population)):
            setattr(each, name, variables[k])
        agent.listen()
        agent.advance()
        return [getattr(agent, name) for name in self.names]

    def moves_after(self, steps):
        """The most that an opinion then changes in a step, as a mean square."""
        now = np.linalg.matrix_power(self.pairs, steps) @ np.kron(self.start, self.start)
        then, now = (x.reshape(len(self.start), -1) for x in (self.pairs @ now, now))
        return (then + now - 2 * self.means @ now).diagonal()[: self.size].max()

    def after(self, steps):
        """The means and the covariance of the opinions."""
        with np.errstate(all="ignore"):
            seconds = np.linalg.matrix_power(self.pairs, steps) @ np.kron(self.start, self.start)
            means = (np.linalg.matrix_power(self.means, steps) @ self.start)[: self.size]
            seconds = seconds.reshape(len(self.start), -1)[: self.size, : self.size]
            return means, seconds - np.outer(means, means)
