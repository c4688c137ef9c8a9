"""One process's sockets."""

import gc
from collections.abc import Callable, Iterator
from typing import Any

import zmq

from rtattn.errors import RtattnError
from rtattn.pipeline.messages import COMMANDS, REPORTS, Notice, Order, Ready, Reply
from rtattn.pipeline.topology import STREAMS, Plan
from rtattn.pipeline.wire import decode, encode, topic

Socket = zmq.Socket[bytes]
_HELLO = b"~reader/"  # subscribed to last, so a publisher that sees it has seen the real subscriptions
_LARGEST_COMMAND = 1 << 20  # bytes
_LINGER_MS = 300


class Links:
    def __init__(self, name: str, plan: Plan) -> None:
        self.name, self.plan = name, plan
        self._context, self._poller = zmq.Context[Socket](), zmq.Poller()
        self._outputs: dict[str, Socket] = {}
        self._inputs: dict[Socket, tuple[type, ...]] = {}
        self._handlers: dict[Socket | int, Callable[[], object]] = {}
        self._reports = self._socket(zmq.PULL if name == "supervisor" else zmq.PUSH)
        if name == "supervisor":
            self._bind(self._reports, plan.addresses["reports"])
            self._listen(self._reports, REPORTS)
        else:
            self._reports.connect(plan.addresses["reports"])

    def open_streams(self) -> None:
        for key, stream in STREAMS.items():
            if stream.publisher == self.name:
                self._outputs[key] = socket = self._socket(zmq.XPUB)
                socket.sndhwm = stream.depth
                self._bind(socket, self.plan.addresses[key])
                if key == "focus" and self.plan.settings.network.publish:
                    self._bind(socket, self.plan.settings.network.publish)
            elif self.name in stream.readers and stream.publisher in (*self.plan.nodes, "supervisor"):
                socket = self._socket(zmq.SUB)
                socket.rcvhwm = stream.depth
                socket.connect(self.plan.addresses[key])
                for kind in stream.readers[self.name]:
                    socket.subscribe(topic(kind))
                socket.subscribe(_HELLO + self.name.encode())
                self._listen(socket, stream.readers[self.name])

    def serve_commands(self, obey: Callable[[Any], None]) -> None:
        """While receiving, pass each command to `obey` and tell its sender how it went."""
        socket = self._socket(zmq.REP)
        socket.maxmsgsize = _LARGEST_COMMAND
        for address in filter(None, (self.plan.addresses["commands"], self.plan.settings.network.commands)):
            self._bind(socket, address)

        def answer() -> None:
            error = None
            try:
                obey(decode(socket.recv_multipart(), COMMANDS))
            except RtattnError as refusal:
                error = str(refusal)
            socket.send_multipart(encode(Reply(error)))

        self.watch(socket, answer)

    def watch(self, readable: Socket | int, handler: Callable[[], object]) -> None:
        """While receiving, call `handler` whenever a socket or file descriptor has something to read."""
        self._handlers[readable] = handler
        self._poller.register(readable, zmq.POLLIN)

    def await_readers(self) -> None:
        """Block until every reader of this node's streams is subscribed: it would miss what came before."""
        for key, socket in self._outputs.items():
            awaited = {
                b"\x01" + _HELLO + name.encode() for name in STREAMS[key].readers if name in self.plan.nodes
            }
            while awaited:
                awaited.discard(socket.recv())
            # Subscribers come and go all through a run, and their notices must not pile up.
            self.watch(socket, socket.recv)

    def ready(self) -> None:
        gc.freeze()  # a full collection over all that was imported would stall a frame
        self.await_readers()
        self.report(Ready(self.name))

    def publish(self, stream: str, message: object) -> None:
        self._outputs[stream].send_multipart(encode(message))

    def report(self, message: object) -> None:
        """To the supervisor. Unlike a published message, it is never dropped."""
        self._reports.send_multipart(encode(message))

    def tell_user(self, text: str) -> None:
        self.report(Notice(text))

    def receive(self, timeout: float | None = None) -> list[Any]:
        """Wait up to `timeout` seconds, and return at most one message from each input."""
        arrived = []
        for readable, _ in self._poller.poll(None if timeout is None else round(1000 * timeout)):
            if readable in self._handlers:
                self._handlers[readable]()
            else:
                arrived.append(decode(readable.recv_multipart(), self._inputs[readable]))
        return arrived

    def until_quit(self) -> Iterator[Any]:
        while True:
            for message in self.receive():
                if isinstance(message, Order) and message.action == "quit":
                    return
                yield message

    def close(self) -> None:
        self._context.destroy(_LINGER_MS)

    def _socket(self, kind: int) -> Socket:
        socket = self._context.socket(kind)
        socket.reconnect_ivl = 10  # milliseconds; processes start in any order
        return socket

    def _listen(self, socket: Socket, kinds: tuple[type, ...]) -> None:
        self._inputs[socket] = kinds
        self._poller.register(socket, zmq.POLLIN)

    def _bind(self, socket: Socket, address: str) -> None:
        try:
            socket.bind(address.replace("://localhost:", "://127.0.0.1:"))
        except zmq.ZMQError as error:
            raise RtattnError(
                f"cannot listen on {address} ({zmq.strerror(error.errno or 0)}): choose another address"
            ) from None
