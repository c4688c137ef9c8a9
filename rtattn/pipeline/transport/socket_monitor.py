"""The events of a socket's connections.

ZeroMQ's one I/O thread waits for ever when it cannot deliver an event, and with it every socket of the
context. So the queue of events has no limit, and is closed only after they have been switched off.
"""

import uuid

import zmq
from zmq.utils.monitor import recv_monitor_message


class Monitor:
    """Make it before the socket connects, and close it before the socket."""

    def __init__(self, socket: zmq.Socket[bytes], wanted: int) -> None:
        self._socket, address = socket, f"inproc://monitor-{uuid.uuid4()}"
        socket.monitor(address, wanted)
        self.events: zmq.Socket[bytes] = socket.context.socket(zmq.PAIR)
        self.events.rcvhwm = 0
        self.events.connect(address)

    def next_event(self) -> int:
        return recv_monitor_message(self.events)["event"]

    def close(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
        self.events.close(0)
