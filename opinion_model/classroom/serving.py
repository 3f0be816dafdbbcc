"""``opinion-model class``."""

import asyncio
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import segno
import uvicorn

from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.ledger import Ledger
from opinion_model.classroom.plan import read_document
from opinion_model.classroom.room import Room
from opinion_model.classroom.routes import MESSAGE_BYTES, class_app
from opinion_model.web.guards import EVERY_ADDRESS, Guarded, is_loopback
from opinion_model.web.ports import listen, local_address, network_addresses
from opinion_model.web.systems import run_server


def student_addresses(host: str, port: int, names: Sequence[str]) -> list[str]:
    """The first goes on the projector. A proxy's whole address beats this computer's own."""
    proxies = [name.rstrip("/") + "/" for name in names if "://" in name]
    own = network_addresses() if host in EVERY_ADDRESS else []
    return proxies or [local_address(address, port) for address in own or [host]]


def _code(address: str) -> str:
    return segno.make(address, micro=False).svg_data_uri(scale=8, light="white")


def hold_class(
    questions: str | None,
    folder: Path,
    overwrite: bool,
    host: str,
    port: int | None,
    names: Sequence[str],
    open_browser: bool,
) -> None:
    listen(host, port).close()  # a port that cannot be had must leave the folder as it is
    with closing(Ledger(folder, read_document(questions), overwrite)) as ledger:
        listener = listen(host, port or ledger.fact("port") or port)  # so that the links still work
        listener.listen(1024)
        port = listener.getsockname()[1]
        ledger.note(port=port)
        ledger.commit()
        address, *others = student_addresses(host, port, names)
        link = f"{local_address(host, port)}host#{ledger.fact('secret')}"
        private = f"{address}private#{ledger.fact('secret')}"
        notes = [
            f"Your private view, for a second screen or a phone: {private}",
            f"{'Going on with the class' if ledger.resumed else 'The results go'} in {folder}.",
        ]
        if ledger.fact("finished"):
            notes.append("It has finished. For a new one, choose another --out.")
        if others:
            notes.append(f"If phones cannot reach that address, try {', '.join(others)}")
        if is_loopback(host) and not names:
            notes.append("Only this computer can join. For phones, add --host 0.0.0.0.")
        print(f"Students: {address}\nHost: {link}", flush=True)
        print(*notes, sep="\n", file=sys.stderr, flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        invitation = {"address": address, "code": _code(address), "private_code": _code(private)}
        room = Room(Experiment(ledger), invitation)
        run_server(_serve(room, listener, host, names))


async def _serve(room: Room, listener: socket.socket, host: str, names: Sequence[str]) -> None:
    config = uvicorn.Config(
        Guarded(class_app(room), host, names),
        interface="asgi3",
        lifespan="off",
        log_level="warning",
        access_log=False,  # it would hold the students' addresses
        timeout_graceful_shutdown=1,
        ws_max_size=MESSAGE_BYTES,
        ws_per_message_deflate=False,
    )
    async with asyncio.TaskGroup() as tasks:
        taking = tasks.create_task(room.run())
        await uvicorn.Server(config).serve([listener])
        taking.cancel()
