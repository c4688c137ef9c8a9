"""The guard of encrypted links."""

import asyncio

import pytest
import zmq
from zmq.utils.monitor import parse_monitor_message

from rtattn.pipeline.transport.curve import Keys, make_key


@pytest.mark.parametrize("trusted", [True, False])
def test_keys_are_checked_on_an_event_loop_that_cannot_watch_sockets(monkeypatch, tmp_path, trusted):
    """As Windows' default loop cannot."""
    monkeypatch.setattr(asyncio.SelectorEventLoop, "add_reader", asyncio.AbstractEventLoop.add_reader)
    for name in ("server", "caller"):
        make_key(tmp_path, name)
    if not trusted:
        (tmp_path / "caller.key").unlink()
    keys = Keys(tmp_path, "server")
    with zmq.Context() as context, context.socket(zmq.PULL) as server, context.socket(zmq.PUSH) as caller:
        keys.secure_server(server)
        port = server.bind_to_random_port("tcp://127.0.0.1")
        Keys(tmp_path, "caller").secure_client(caller, "server")
        with caller.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
        ) as events:
            caller.connect(f"tcp://127.0.0.1:{port}")
            event = events.poll(10_000) and parse_monitor_message(events.recv_multipart())["event"]
            caller.disable_monitor()
        keys.close()
    assert event == (zmq.EVENT_HANDSHAKE_SUCCEEDED if trusted else zmq.EVENT_HANDSHAKE_FAILED_AUTH)
