"""Which ZeroMQ addresses may be used."""

import ipaddress

from rtattn.errors import RtattnError
from rtattn.settings.schema import NetworkSettings


def check_network(network: NetworkSettings) -> None:
    for key, address in (("publish", network.publish), ("commands", network.commands)):
        if address is not None:
            check_address(f"network.{key}", address, network)


def check_address(key: str, address: str, network: NetworkSettings) -> None:
    if address.startswith("ipc://"):
        return
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if not address.startswith("tcp://") or not port.isdecimal() or not 0 < int(port) < 65536:
        raise RtattnError(f"{key} cannot be {address!r}: write tcp://127.0.0.1:PORT or ipc://PATH")
    if not _is_loopback(host) and not network.unencrypted:
        raise RtattnError(
            f"{key} would open {address} to other machines without encryption: "
            "use 127.0.0.1, or set network.unencrypted = true"
        )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
