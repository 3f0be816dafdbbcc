"""A rule of one's own:  opinion-model serve --agent-class examples/moderate.py:Moderate"""

from opinion_model import Follower, Leader


class Moderate(Leader, Follower):
    """Moves halfway to the nearest different opinion that it hears, and ignores the rest."""

    def listen(self) -> None:
        gaps = [link.speaker.opinion - self.opinion for link in self.heard()]
        nearest = min((gap for gap in gaps if gap), key=abs, default=0.0)
        self.next_opinion = self.opinion + nearest / 2
