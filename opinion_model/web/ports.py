"""Opening a port."""

import errno
import os
import socket
import sys

import ifaddr

from opinion_model.basics.errors import InputError, whole_number
from opinion_model.web.guards import EVERY_ADDRESS, is_loopback
from opinion_model.web.systems import allow_many_files

_PORTS = range(8765, 8865)
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun", "wg", "hyper-v")


def listen(host: str, port: int | None) -> socket.socket:
    allow_many_files()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _PORTS if port is None else [whole_number("port", port, 0, 65535)]:
        try:
            _check_not_shared(host, candidate)
            listener = socket.create_server((host, candidate), family=family)
        except OSError as error:
            reason = _reason(error)
        else:
            # Connections inherit this; without it, each small reply waits 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise InputError(
        f"cannot listen on {host}, port {candidate}: {reason}. Choose another --host or --port."
    )


def _check_not_shared(host: str, port: int) -> None:
    """Except on Linux, one server may take a port on loopback and another on every address."""
    if sys.platform == "linux" or not port or not (is_loopback(host) or host in EVERY_ADDRESS):
        return
    for address in ("0.0.0.0", "127.0.0.1"):
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
            probe.bind((address, port))


def _reason(error: OSError) -> str:
    """`os.strerror` does not know Windows' codes."""
    if error.errno in (errno.EADDRINUSE, 10048):
        return "the address is already in use by another program"
    if error.errno in (errno.EACCES, 10013):
        return "permission denied"
    if error.errno in (errno.EADDRNOTAVAIL, 10049):
        return "that is not an address of this computer"
    return str(error.strerror or error).partition(" (while")[0]


def local_address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def network_addresses() -> list[str]:
    """This computer's IPv4 addresses that others may reach, the likeliest first."""
    found = [
        (adapter.nice_name.lower().startswith(_VIRTUAL), ip.ip)
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if isinstance(ip.ip, str) and not ip.ip.startswith(("127.", "169.254."))
    ]
    return [address for _, address in sorted(found, key=lambda entry: entry[0])]
