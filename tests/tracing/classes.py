"""Linear classes that several tests use."""

from examples.one_voice import OneVoice
from opinion_model import Follower, Leader

__all__ = ["Anchored", "ByHand", "OneVoice"]


class ByHand(Leader, Follower):
    """The paper's rule."""

    def listen(self):
        voices = [self.opinion, *(link.speaker.opinion for link in self.heard())]
        self.next_opinion = sum(voices) / len(voices)


class Anchored(Leader, Follower):
    """Keeps a memory that others hear, and has a private bias for the whole run."""

    keep = 0.2

    def start(self):
        self.memory, self.bias = self.opinion, self.random.gauss(0, 0.05)

    def listen(self):
        self.average(self.heard())
        recalled = [link.speaker.memory for link in self.heard()] or [self.memory]
        aim = self.bias + (self.random.choice(recalled) + self.first_opinion) / 2
        self.next_opinion += self.keep * (aim - self.next_opinion)

    def advance(self):
        super().advance()
        self.memory = (self.memory + self.opinion) / 2
