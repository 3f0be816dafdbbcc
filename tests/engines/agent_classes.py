"""Agent classes that, between them, use everything that is compiled."""

import math
from statistics import mean, median

from opinion_model import Dial, Follower, Leader

LEVELS = (0.0, 0.25, 1)
STEPS = [0.1, 0.2, 0.4]


def clipped(x, low=0, high=1):
    if x < low:
        return low
    return high if x > high else x


class Arithmetic(Leader, Follower):
    power = 2

    def start(self):
        self.kept = 0.0

    def listen(self):
        x, n = self.opinion, self.model.steps + self.unique_id
        parts = [x**2, x**self.power, 2**x, n**2, (-x) // 0.3, -x % 0.3, -n // 3, -n % 3, n / 7]
        parts += [math.exp(-x), math.log(1 + abs(x)), math.log(n, 3), math.sqrt(n), math.tanh(x)]
        parts += [
            math.sin(n),
            math.cos(n),
            math.atan2(x, n),
            math.copysign(1, x - 0.5),
            math.erf(x),
        ]
        parts += [round(x * 7), round(n / 8, 2), round(x, 3), round(n * 0.05, 1), int(-x * 3)]
        parts += [math.floor(-x), math.ceil(x), divmod(n, 4)[1], (x > 0.5) + (n & 1), LEVELS[n % 3]]
        parts += [
            math.hypot(x, n),
            math.comb(n, 2),
            math.fmod(-n, 0.7),
            max(0, *parts),
            mean(STEPS),
        ]
        self.kept = sum(parts)
        self.next_opinion = clipped(self.kept % 1.2 - STEPS[-1 - n % 3] / 4)


class Lists(Leader, Follower):
    def listen(self):
        heard = self.heard()
        if not heard:
            return
        gaps = [link.speaker.opinion - self.opinion for link in heard if link.weight > 0]
        ranked = sorted(heard, key=lambda link: (-link.speaker.opinion, link.weight), reverse=True)
        near = min((gap for gap in gaps if gap), key=abs, default=0.0)
        both = gaps[::-1] + [0.5] * 2
        both.insert(1, near)
        both.remove(0.5)
        last = both.pop(0) + both.count(0.5) + both.index(0.5)
        best = None
        for k, (link, gap) in enumerate(zip(ranked[:3], both, strict=False)):
            if best is None or gap > best[0]:
                best = gap, link, k
            elif gap < -0.4:
                break
        else:
            last += 1
        wide = (any(abs(gap) > 0.3 for gap in gaps) and not all(gaps)) or 0.0 in gaps
        mix = median([best[1].speaker.opinion, self.opinion, *gaps]) + best[2] + last + wide
        self.next_opinion = (mix + sum(x * y for x in gaps for y in both if x < y)) % 1


class Draws(Leader, Follower):
    many = Dial(3, 1, 30, "how many are sampled")

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.luck = self.random.gauss(0, 1)

    def listen(self):
        random, everybody = self.random, self.model.population
        some = random.sample(everybody, min(self.many, len(everybody)))
        random.shuffle(some)
        total = some[0].opinion + random.choice(some).luck + random.uniform(-1, 2)
        total += random.randint(-2, 5) + random.randrange(7) + random.randrange(2, 100_000)
        total += random.gauss(0.5, 2) + random.normalvariate(0, 1) + random.expovariate(2)
        total += random.choices(some, [x.unique_id for x in some], k=2)[1].opinion
        self.next_opinion = (total + random.choices(LEVELS)[0]) % 1


class Culture(Leader, Follower):
    """State that is a list, shared and growing; and turns."""

    one_at_a_time = True

    def start(self):
        self.traits = [self.random.randrange(3) for _ in range(4)]
        self.seen, self.partner = [], None

    def listen(self):
        if not self.links:
            return
        other = self.partner = self.random.choice(self.links).speaker
        unlike = [k for k in range(4) if self.traits[k] != other.traits[k]]
        if unlike and self.random.random() < 0.9:
            k = self.random.choice(unlike)
            self.traits[k] = other.traits[k]
        elif self.traits == other.traits and self.model.steps % 5 == 0:
            self.traits = other.traits
            other.traits[0] = self.random.randrange(3)
        self.seen.append(other.opinion)
        self.seen = self.seen[-30:]
        self.next_opinion = sum(self.traits) / 16 + max(self.seen) / 2


class Rewiring(Follower):
    """Changes everything about its links, and leaves the rest to the built-in rule."""

    def listen(self):
        for link in self.links:
            drawn = self.random.random()
            if drawn < 0.05:
                link.speaker = self.random.choice(self.model.population)
            elif drawn < 0.15:
                link.probability = self.random.choice([0, 0.3, 1])
            elif drawn < 0.2 and isinstance(link.speaker, Leader):
                link.weight *= 1.5
        self.turns = getattr(self, "turns", 0) + 1
        self.confidence = 0.2 + 0.1 * (self.turns % 7)
        super().listen()


class Firm(Leader):
    firmness = 0.9

    @property
    def others(self):
        return self.model.mean_opinion

    def heard(self):
        return [link for link in super().heard() if hasattr(link.speaker, "turns")]

    def listen(self):
        super().listen()
        self.next_opinion += (1 - self.firmness) * (self.others - self.next_opinion)


class Faulty(Leader, Follower):
    """``fault`` picks what goes wrong in the third step."""

    fault = 0

    def listen(self):
        fault = self.fault if self.model.steps == 3 else 0
        numbers, big = [self.opinion], 3
        if fault != 4:
            unset = 0.5
        if fault == 1:
            unset = numbers[len(self.links) + 1]
        if fault == 2:
            unset = 1 / (len(numbers) - 1)
        if fault == 3:
            unset = math.sqrt(-1 - self.opinion)
        if fault == 5:
            unset = self.opnion
        if fault == 6:
            unset = max(x for x in numbers if x > 9)
        if fault == 7:
            for _ in range(70):
                big *= 3
        self.next_opinion = (self.opinion + unset + big % 7) / 9 * (math.inf if fault == 8 else 1)


class Released(Leader, Follower):
    """As people wrote them before dials, state and start() had a meaning."""

    noise, start = 0.05, 2

    def __init__(self, model, index):
        super().__init__(model, index)
        self.steps = self.random.randint(1, 3)

    def listen(self):
        super().listen()
        if self.model.steps >= self.start and self.links:
            self.random.choice(self.links).speaker = self.random.choice(self.model.population)
        self.next_opinion += self.random.gauss(0, self.noise) / self.steps


class Keeper(Leader, Follower):
    """Every kind of state that is compiled."""

    def start(self):
        self.mine, self.everybody, self.places = self.links, self.model.population, range(1, 3)
        self.best, self.log, self.is_odd = None, [], False

    def listen(self):
        for link in self.mine:
            if link.is_live and (self.best is None or self.random.random() < 0.3):
                self.best = link, link.speaker.opinion, len(self.log)
        if self.best is not None:
            self.late = self.everybody[self.best[2] % 5]
            self.log.append((self.late.opinion, self.places[self.is_odd]))
            self.is_odd = not self.is_odd
            mix = self.best[0].speaker.opinion + self.best[1] + sum(x * k for x, k in self.log)
            self.next_opinion = mix % 1
