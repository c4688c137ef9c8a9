"""Following and steering a run from another program."""

import math
import os
import threading
import time
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import zmq
from typing_extensions import Self

from rtattn.core.errors import RtattnError
from rtattn.core.kinds import known_kind
from rtattn.core.poses import checked_pose
from rtattn.core.records import Remembered
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.addresses import newest_run
from rtattn.pipeline.transport.curve import Keys
from rtattn.pipeline.transport.links import Socket
from rtattn.pipeline.transport.socket_monitor import Monitor
from rtattn.pipeline.transport.wire import decode, encode, topic
from rtattn.recording.events import Shift

if TYPE_CHECKING:
    from rtattn.core.arrays import Array
    from rtattn.saliency.own_channels import Channel

_RESTART = 6.0  # seconds for which a run may be silent while one of its nodes is restarted


def connect(
    publish: str | None = None,
    commands: str | None = None,
    *,
    timeout: float = 60.0,
    keys: str | os.PathLike[str] | None = None,
    server: str | None = None,
) -> "Client":
    """Join your newest `rtattn run` on this machine, or the one with these `network` addresses.

    `timeout` is how many seconds to wait for the run to appear, and for the answer to each command. For an
    encrypted run, `keys` is a folder with your secret key and the public key that is called `server`.
    """
    if (keys is None) != (server is None) or (keys is not None and publish is None and commands is None):
        raise RtattnError("an encrypted run needs its address, `keys` and `server`: pass all three")
    for address in (publish, commands):
        if address is not None and not str(address).startswith(("tcp://", "ipc://")):
            raise _bad_address(address)
    if not isinstance(timeout, int | float) or not 0 <= timeout < 1e6:
        raise RtattnError(f"timeout is {timeout!r}: pass a number of seconds")
    if publish is not None or commands is not None:
        given = {key: value for key, value in (("focus", publish), ("commands", commands)) if value}
        return Client(
            given, timeout, None if keys is None else partial(Keys(keys, None).call, server=str(server))
        )
    deadline = time.monotonic() + timeout
    while (addresses := newest_run()) is None:
        if time.monotonic() > deadline:
            raise RtattnError("no run was found on this machine: start `rtattn run`, or pass its address")
        time.sleep(0.05)
    return Client(addresses, timeout)


def _bad_address(address: object) -> RtattnError:
    return RtattnError(f"{address!r} is no address: write tcp://HOST:PORT or ipc://PATH")


def _hang_up(socket: Socket, monitor: Monitor) -> None:
    monitor.close()
    socket.close()


class Client:
    """Made by `connect`. Commands mean what they do on `Attention`, and apply from the next frame."""

    def __init__(
        self, addresses: dict[str, str], timeout: float, secure: Callable[[Socket], None] | None = None
    ) -> None:
        self._addresses, self._timeout, self._secure = addresses, timeout, secure
        self._channels: dict[str, threading.Event] = {}  # set to stop the channel's thread

    def shifts(self) -> Iterator[Shift]:
        """Each focus shift from now until the run ends."""
        return self._subscribe("focus", Shift)

    def focus(self) -> Iterator[m.Focus]:
        """The attended object, or None, of each frame from now until the run ends."""
        return self._subscribe("focus", m.Focus)

    def remembered(self) -> list[Remembered]:
        return self._memory().remembered

    def not_found(self) -> list[str]:
        return self._memory().not_found

    def turn_to(self, target: int | Sequence[float]) -> None:
        self._command(m.TurnTo(int(target) if isinstance(target, int | Integral) else checked_pose(target)))

    def set_weights(self, **weights: float) -> None:
        self._command(m.SetWeights(weights))

    def follow(self, object_id: int) -> None:
        self._command(m.Follow(object_id))

    def release(self) -> None:
        self._command(m.Release())

    def find(self, picture: "str | os.PathLike[str] | Array", name: str | None = None) -> None:
        from rtattn.selection.finding.template import make_template

        template = make_template(picture, name)
        self._command(m.Find(template.name, template.image))

    def look_for(self, kind: str) -> None:
        self._command(m.LookFor(known_kind(kind, None)))

    def stop_finding(self, name: str | None = None) -> None:
        self._command(m.StopFinding(name))

    def ignore(self, box: Sequence[float]) -> None:
        self._command(m.Ignore(list(box)))

    def clear_ignored(self) -> None:
        self._command(m.ClearIgnored())

    def add_channel(self, name: str, channel: "Channel", weight: float = 2.0) -> None:
        """`channel` runs on a thread of this program, on the newest frame; no code is sent to the run."""
        from rtattn.saliency.own_channels import check_callable, checked_map

        check_callable(name, channel)
        frames = self._subscribe("frames", m.Captured, newest=True)
        self._command(m.AddChannel(name, weight))
        self._stop_channel(name)
        self._channels[name] = stopped = threading.Event()

        def serve() -> None:
            for captured in frames:
                values = checked_map(name, channel(captured.frame.image))
                if stopped.is_set():
                    return
                try:
                    self._command(m.ChannelMap(name, values))
                except RtattnError:
                    return  # the channel was removed, or the run is over

        threading.Thread(target=serve, name=f"rtattn channel {name}", daemon=True).start()

    def remove_channel(self, name: str) -> None:
        self._stop_channel(name)
        self._command(m.RemoveChannel(name))

    def close(self) -> None:
        """Stop computing this program's channels."""
        for name in list(self._channels):
            self._stop_channel(name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _memory(self) -> m.Memory:
        with closing(self._subscribe("focus", m.Memory, once=True)) as stream:
            memory: m.Memory | None = next(stream, None)
        if memory is None:
            raise RtattnError("the run has ended, and its memory with it: ask while it is going")
        return memory

    def _stop_channel(self, name: str) -> None:
        if name in self._channels:
            self._channels.pop(name).set()

    def _open(self, key: str, kind: int) -> Socket:
        if key not in self._addresses:
            needed = {
                "focus": "the publish address",
                "commands": "the commands address",
                "frames": "no address",
            }
            raise RtattnError(f"this needs the run's {key} socket: call connect() with {needed[key]}")
        socket: Socket = zmq.Context.instance().socket(kind)
        socket.linger, socket.reconnect_ivl = 0, 10
        if self._secure:
            self._secure(socket)
        return socket

    def _connect(self, socket: Socket, key: str) -> None:
        try:
            socket.connect(self._addresses[key])
        except zmq.ZMQError:
            raise _bad_address(self._addresses[key]) from None

    def _command(self, command: object) -> None:
        with self._open("commands", zmq.REQ) as socket:
            self._connect(socket, "commands")
            socket.send_multipart(encode(command))
            if not socket.poll(round(1000 * self._timeout)):
                raise RtattnError(
                    f"no answer from {self._addresses['commands']}: check that the run is going"
                    + ", and that it has your key" * bool(self._secure)
                )
            error = decode(socket.recv_multipart(), [m.Reply]).error
        if error is not None:
            raise RtattnError(error)

    def _subscribe(
        self, key: str, kind: type, newest: bool = False, once: bool = False
    ) -> Generator[Any, None, None]:
        """With `once`, only one message is wanted, and it must come within the timeout."""
        socket = self._open(key, zmq.SUB)
        socket.rcvhwm = 2 if newest else 1000
        monitor = Monitor(socket, zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        stream = self._listen(socket, monitor, kind, newest, once)
        # A stream that is never read has no chance to clean up. At exit, a thread may still be reading it.
        weakref.finalize(stream, _hang_up, socket, monitor).atexit = False
        socket.subscribe(topic(kind))
        socket.subscribe(topic(m.End))
        self._connect(socket, key)
        return stream

    def _listen(
        self, socket: Socket, monitor: Monitor, kind: type, newest: bool, once: bool
    ) -> Generator[Any, None, None]:
        try:
            deadline = time.monotonic() + self._timeout
            problem = "does not answer: check the address and any keys, and that it is still going"
            while True:
                while monitor.events.poll(0):
                    joined = monitor.next_event() == zmq.EVENT_HANDSHAKE_SUCCEEDED and not once
                    if joined or deadline == math.inf:
                        deadline = math.inf if joined else time.monotonic() + _RESTART
                    problem = (
                        "stopped without an end: see its own output for the cause" if joined else problem
                    )
                if not socket.poll(200):
                    if time.monotonic() > deadline and not monitor.events.poll(0):
                        raise RtattnError(f"the run {problem}")
                    continue
                parts = socket.recv_multipart()
                while newest and socket.poll(0):
                    parts = socket.recv_multipart()
                if parts[0] not in (topic(kind), topic(m.End)):
                    continue  # a later release's topic that begins the same
                message = decode(parts, [kind, m.End])
                if isinstance(message, m.End):
                    return
                yield message
        finally:
            _hang_up(socket, monitor)
