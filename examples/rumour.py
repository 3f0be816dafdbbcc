from opinion_model import Follower, Leader, measure


class Rumour(Leader, Follower):
    def start(self):
        self.knows = self.unique_id == 1  # Mr. Hi has news

    def listen(self):
        self.will_know = self.knows or any(link.speaker.knows for link in self.heard())

    def advance(self):
        self.knows = self.will_know

    @measure
    def informed(now):
        """Share who have heard"""
        return now.state["knows"].mean()
