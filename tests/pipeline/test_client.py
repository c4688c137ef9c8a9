"""Another program following and steering a run."""

import itertools
import socket
import subprocess
import sys
import tempfile

import msgspec
import numpy as np
import pytest
import zmq
from conftest import long
from paths import SUPPORT
from runs import PATIENCE, read_events, running

import rtattn
from rtattn.pipeline.transport import messages, wire


@pytest.fixture(autouse=True)
def own_runs_only(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        yield


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


@pytest.mark.long
def test_a_subscriber_gets_every_shift_and_then_the_end():
    with running("demo", "--pace", "fast", "--events", "e") as process:
        shifts = [(shift.frame, shift.id, shift.x, list(shift.box)) for shift in rtattn.connect().shifts()]
        assert process.wait(10) == 0
    assert shifts == [(event["frame"], event["id"], event["x"], event["box"]) for event in read_events("e")]
    assert len(shifts) >= 10


@pytest.mark.long
def test_commands_steer_a_run():
    def foci(count):
        return [focus.object for focus in itertools.islice(run.focus(), 3, 3 + count) if focus.object]

    with running("demo", "--set", "selection.dwell=0.1") as process, rtattn.connect(timeout=120) as run:
        first = foci(1)[0]
        run.follow(first.id)
        assert {item.id for item in foci(25)} == {first.id}
        run.release()
        assert len({item.id for item in foci(25)}) > 1
        run.ignore((0, 0, 320, 480))
        assert min(item.x for item in foci(25)) >= 320
        run.clear_ignored()
        run.set_weights(motion=0, onset=0)
        run.add_channel(
            "red", lambda image: (image[..., 2] > 200) & (image[..., 1] < 80) & (image[..., 0] < 80), 20
        )
        assert "red" in {item.why for item in foci(25)}
        run.remove_channel("red")
        reasons = {item.why for item in foci(5)}
        assert reasons and not {"red", "motion"} & reasons
        with pytest.raises(rtattn.RtattnError, match="did you mean 'colour'"):
            run.set_weights(color=2)
        with pytest.raises(rtattn.RtattnError, match="no object 9999"):
            run.follow(9999)
        stream = run.focus()
        next(stream)
        process.kill()
        with pytest.raises(rtattn.RtattnError, match="stopped without an end"):
            list(stream)


def test_the_wire_format_is_as_documented():
    publish, commands = free_address(), free_address()
    addresses = ("--set", f"network.publish={publish}", "--set", f"network.commands={commands}")
    with running("demo", *addresses), zmq.Context() as context:
        with context.socket(zmq.SUB) as shifts, context.socket(zmq.REQ) as orders:
            shifts.rcvtimeo = orders.rcvtimeo = 120_000
            shifts.linger = orders.linger = 0
            shifts.connect(publish)
            shifts.subscribe(b"shift")
            topic, version, body = shifts.recv_multipart()
            assert (topic, version) == (b"shift", b"1")
            assert set(msgspec.msgpack.decode(body)) == {"frame", "t", "id", "x", "y", "box", "why"}
            orders.connect(commands)
            weights = msgspec.msgpack.encode({"weights": {"motion": 1}})
            for parts, error in (
                ([b"hello"], "1 parts"),
                ([b"setweights", b"2", weights], "version"),
                ([b"setweights", b"1", b"\xc1"], "malformed"),
                ([b"setweight", b"1", weights], "did you mean 'setweights'"),
                ([b"setweights", b"1", weights], None),
            ):
                orders.send_multipart(parts)
                reply = msgspec.msgpack.decode(orders.recv_multipart()[2])["error"]
                assert reply is None if error is None else error in reply
        assert next(rtattn.connect(publish, commands).shifts()).id > 0


def test_no_run_is_a_clear_error():
    with pytest.raises(rtattn.RtattnError, match="start `rtattn run`"):
        rtattn.connect(timeout=0.1)


def test_arrays_cross_the_wire_whole_and_writable():
    values = np.arange(12, dtype=np.float32).reshape(3, 4).T
    received = wire.decode(wire.encode(messages.ChannelMap("mine", values)), messages.COMMANDS).map
    np.testing.assert_array_equal(received, values)
    assert received.dtype == np.float32
    assert received.flags.writeable


@pytest.mark.parametrize(
    "array",
    [{"dtype": "object", "shape": [1], "data": bytes(8)}, {"dtype": "uint8", "shape": [9], "data": b"a"}, 3],
)
def test_a_malformed_array_is_refused(array):
    with pytest.raises(rtattn.RtattnError, match="malformed"):
        wire.decode(
            [b"channelmap", b"1", msgspec.msgpack.encode({"name": "a", "map": array})], messages.COMMANDS
        )


@pytest.mark.parametrize("neglect", ["dropped", long("refused")])
def test_a_neglected_stream_never_stops_the_programs_other_sockets(neglect):
    """In a process of its own, since a failure blocks ZeroMQ's one thread for good."""
    script = SUPPORT / "abandoning_client.py"
    result = subprocess.run(
        [sys.executable, script, neglect], capture_output=True, text=True, timeout=PATIENCE
    )
    assert (result.stdout, result.stderr) == ("the other sockets work\n", "")
