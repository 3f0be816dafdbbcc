"""A class's server on loopback, and pages that speak to it without a browser."""

import json
import subprocess
import sys
from contextlib import contextmanager

from websockets.sync.client import connect


@contextmanager
def running(folder, *options):
    """The students' address, the host's, and the process."""
    command = [sys.executable, "-m", "opinion_model", "class", "--no-open", "--port", "0"]
    words = [*command, "--out", str(folder), *map(str, options)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            students = process.stdout.readline().removeprefix("Students: ").strip()
            yield students, process.stdout.readline().removeprefix("Host: ").strip(), process
        finally:
            process.kill()


class Client:
    def __init__(self, address, **greeting):
        self.socket = connect(address.replace("http", "ws") + "live", proxy=None).__enter__()
        self.received = []
        self.view = self.ask(**greeting)

    def ask(self, **message):
        self.socket.send(json.dumps(message))
        while True:
            self.received.append(reply := json.loads(self.socket.recv(60)))
            if reply.get("answered_to") == message["do"]:
                self.view = reply
                return reply

    def answer(self, given):
        return self.ask(do="answer", turn=self.ask(do="look")["turn"], answer=given)

    def next(self):
        return self.ask(do="next", turn=self.view["turn"])


def student(address, number):
    return Client(address, do="join", key=f"{number:032x}")


def host(address, link):
    return Client(address, do="host", secret=link.partition("#")[2])
