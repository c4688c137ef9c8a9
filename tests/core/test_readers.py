"""Seeded property tests: a reader returns a sound value or raises RtattnError, whatever it is given."""

import math
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from paths import ROOT

from rtattn import RtattnError
from rtattn.core.geometry.lens_files import read_lens
from rtattn.core.records import Frame, FrameInfo
from rtattn.core.settings import load_settings
from rtattn.core.settings.loading import setting_types
from rtattn.core.settings.saving import as_toml
from rtattn.pipeline.supervision import warm_up
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.wire import decode, encode

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
leaves = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.integers(-2, 400)
    | st.floats()
    | st.text(max_size=8)
    | st.binary(max_size=8)
)
values = st.recursive(
    leaves,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=6,
)
CAPTURED = m.Captured(
    m.Stamp(0, 0.0, FrameInfo(0, 640, 480)), Frame(0, 640, 480, warm_up.frames()[0].image), True
)
MESSAGES = [
    encode(each)
    for each in (
        m.Follow(3),
        m.SetWeights({"a": 1}),
        m.ChannelMap("a", np.ones((2, 2), np.float32)),
        CAPTURED,
    )
] + [encode(CAPTURED, jpeg=True)]


@st.composite
def damaged(draw, data, reach=None):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, min(len(data), reach or len(data))))
        insertion = draw(
            st.binary(max_size=3) | st.text("0123456789.-e[]{}:&*!\"' \n", max_size=4).map(str.encode)
        )
        data = data[:at] + insertion + data[at + draw(st.integers(0, 4)) :]
    return data


@pytest.mark.long
@seeded
@given(st.sampled_from(MESSAGES), st.data())
def test_messages_with_any_field_or_byte_changed(parts, data):
    tree = node = msgspec.msgpack.decode(parts[2])
    while isinstance(node[key := data.draw(st.sampled_from(sorted(node)))], dict) and data.draw(
        st.booleans()
    ):
        node = node[key]
    node[key] = data.draw(values)
    for body in (msgspec.msgpack.encode(tree), data.draw(damaged(parts[2], 400))):
        with suppress(RtattnError):
            message = decode([*parts[:2], body], (*m.COMMANDS, m.Captured))
            assert type(message).__name__.lower().encode() == parts[0]
            assert not isinstance(message, m.Captured) or message.frame.image.shape[0] % 16 == 0


@seeded
@given(st.dictionaries(st.sampled_from([*setting_types(), "weights.form"]), values, max_size=2))
def test_settings_of_any_value_load_and_then_survive_being_saved(overrides):
    try:
        loaded = load_settings(overrides=overrides)
    except RtattnError as error:
        assert "\n" not in str(error) or any(isinstance(value, str) for value in overrides.values())
        return
    Path("saved.toml").write_text(as_toml(loaded), encoding="utf-8")
    again = load_settings(config="saved.toml")
    assert (again.selection, again.weights, again.pan, again.ros2) == (
        loaded.selection,
        loaded.weights,
        loaded.pan,
        loaded.ros2,
    )


@seeded
@given(damaged((ROOT / "launch/robot-head.toml").read_bytes()))
def test_a_damaged_settings_file(data):
    Path("s.toml").write_bytes(data)
    with suppress(RtattnError):
        assert 0 <= load_settings(config="s.toml").selection.dwell <= 3600


@seeded
@given(damaged((ROOT / "calibration/camera.yaml").read_bytes()))
def test_a_damaged_calibration(data):
    Path("c.yaml").write_bytes(data)
    with suppress(RtattnError):
        assert 0 < read_lens(Path("c.yaml")).field_of_view()[0] < math.tau
