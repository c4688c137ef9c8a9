"""Which addresses may be used, and how a link to another host is kept."""

import ipaddress

import zmq

from rtattn.core.errors import RtattnError
from rtattn.core.settings.schema import NetworkSettings


def check_network(network: NetworkSettings) -> None:
    for key, address in (("publish", network.publish), ("commands", network.commands)):
        if address is not None:
            check_address(f"network.{key}", address, network, encryptable=True)


def check_address(key: str, address: str, network: NetworkSettings, encryptable: bool = False) -> None:
    if address.startswith("ipc://"):
        return
    port = address.rpartition(":")[2]
    if not address.startswith("tcp://") or not port.isdecimal() or not 0 < int(port) < 65536:
        raise RtattnError(f"{key} cannot be {address!r}: write tcp://127.0.0.1:PORT or ipc://PATH")
    if is_beyond_loopback(address) and not (network.unencrypted or (encryptable and network.keys)):
        keys = ", set network.keys to a folder from `rtattn keys`" * encryptable
        raise RtattnError(
            f"{key} would open {address} to other machines without encryption: "
            f"use 127.0.0.1{keys}, or set network.unencrypted = true"
        )


def keep_watch(socket: zmq.Socket[bytes], timeout: int = 3) -> None:
    """Give a cut link up after `timeout` seconds, and keep trying it. By default TCP takes minutes for both.

    ZeroMQ's own heartbeat will not do: libzmq 4.3 aborts if that runs out while the reader's queue is full.
    """
    seconds = {zmq.TCP_KEEPALIVE_IDLE: 1, zmq.TCP_KEEPALIVE_INTVL: 1}
    milliseconds = {
        zmq.TCP_MAXRT: 1000 * timeout,
        zmq.CONNECT_TIMEOUT: 1000,
        zmq.HANDSHAKE_IVL: 3000,
        zmq.RECONNECT_IVL: 200,
    }
    probes = {zmq.TCP_KEEPALIVE: 1, zmq.TCP_KEEPALIVE_CNT: timeout - 1}
    for option, value in (seconds | milliseconds | probes).items():
        socket.setsockopt(option, value)


def is_beyond_loopback(address: str) -> bool:
    return address.startswith("tcp://") and not is_loopback(address.removeprefix("tcp://").rpartition(":")[0])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
