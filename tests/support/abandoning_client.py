"""Neglects its streams in the way that its argument names, and then uses ZeroMQ itself."""

import gc
import socket
import sys

import zmq

import rtattn
from rtattn.pipeline.transport import messages, wire

context = zmq.Context.instance()


def dropped():
    """Read to the end, never read, or left to the garbage collector."""
    for turn in range(60):
        with zmq.Context() as own, own.socket(zmq.XPUB) as run:
            run.rcvtimeo = 5000
            stream = rtattn.connect(f"tcp://127.0.0.1:{run.bind_to_random_port('tcp://127.0.0.1')}").shifts()
            run.recv(), run.recv()
            if turn % 3 == 0:
                run.send_multipart(wire.encode(messages.End(0)))
                assert not list(stream)
            elif turn % 3 == 1:
                cycle = [stream]
                cycle.append(cycle)
                del cycle
            del stream
            gc.collect(0)


def refused():
    """An unread stream is hung up on more often than a queue holds by default."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5)
        stream = rtattn.connect(f"tcp://127.0.0.1:{server.getsockname()[1]}").shifts()
        for _ in range(2100):
            server.accept()[0].close()
        del stream


{"dropped": dropped, "refused": refused}[sys.argv[1]]()
with context.socket(zmq.PULL) as inbox, context.socket(zmq.PUSH) as outbox:
    outbox.linger, inbox.rcvtimeo = 0, 5000
    outbox.connect(f"tcp://127.0.0.1:{inbox.bind_to_random_port('tcp://127.0.0.1')}")
    outbox.send_string("the other sockets work")
    print(inbox.recv_string())
