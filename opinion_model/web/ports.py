"""Opening a port."""

import os
import socket

import ifaddr

from opinion_model.basics.errors import InputError, whole_number

_PORTS = range(8765, 8865)
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun", "wg", "hyper-v")


def listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _PORTS if port is None else [whole_number("port", port, 0, 65535)]:
        try:
            listener = socket.create_server((host, candidate), family=family)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        else:
            # Connections inherit this; without it, each small reply waits 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise InputError(
        f"cannot listen on {host}, port {candidate}: {reason}. Choose another --host or --port."
    )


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
