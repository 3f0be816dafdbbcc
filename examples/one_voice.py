from opinion_model import Dial, Follower, Leader


class OneVoice(Leader, Follower):
    """Moves part of the way to one of the voices that it hears."""

    pace = Dial(0.3, 0, 1, "the share of the way")

    def listen(self):
        if heard := self.heard():
            voice = self.random.choice(heard).speaker.opinion
            self.next_opinion = self.opinion + self.pace * (voice - self.opinion)
