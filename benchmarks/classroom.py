"""300 phones on loopback, all answering within the same two seconds."""

import asyncio
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from websockets.asyncio.client import connect

from benchmarks.measuring import header, row
from tests.classroom.clients import host, running

_PHONES = 300


def cpu_seconds(process: int) -> float:
    """Unlike the waits, this hardly depends on what else the machine is doing."""
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9


async def until(socket, wanted) -> float:
    while not wanted(json.loads(await socket.recv())):
        pass
    return time.perf_counter()


async def answer(socket, turn: list[int], wait: float) -> float:
    await asyncio.sleep(wait)
    sent = time.perf_counter()
    await socket.send(
        json.dumps({"do": "answer", "turn": turn, "answer": f"{100 + 99 * wait:.0f}"})
    )
    return await until(socket, lambda x: x.get("answered_to") == "answer" and x["path"][-1]) - sent


async def play(address: str, link: str, process: int) -> None:
    lecturer, rng, phones = host(address, link), np.random.default_rng(0), []
    for number in range(_PHONES):
        phones.append(await connect(address.replace("http", "ws") + "live", proxy=None))
        await phones[-1].send(json.dumps({"do": "join", "key": f"{number:032x}"}))
        await phones[-1].recv()
    waiting = ("all see it, ms", "confirmed: median, ms", "99th percentile, ms")
    header("round", *waiting, "server's CPU, ms", "peak MB")
    for round in (1, 2, 3):
        turn, clicked, used = [0, round, 0], time.perf_counter(), cpu_seconds(process)
        seeing = [until(phone, lambda x, turn=turn: x["turn"] == turn) for phone in phones]
        _, *seen = await asyncio.gather(asyncio.to_thread(lecturer.next), *seeing)
        waits = await asyncio.gather(*(answer(x, turn, rng.uniform(0, 2)) for x in phones))
        peak = int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0])
        times = (max(seen) - clicked, *np.percentile(waits, [50, 99]), cpu_seconds(process) - used)
        row(str(round), *(f"{1000 * x:.0f}" for x in times), f"{peak * 1.024e-3:.0f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running(folder) as (address, link, process):
        asyncio.run(play(address, link, process.pid))
