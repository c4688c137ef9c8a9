import re
from pathlib import Path

import msgspec
import numpy as np
import pytest
import tomli

from rtattn import RtattnError
from rtattn.network import check_network
from rtattn.settings import load_settings
from rtattn.settings.loading import parse_assignment, setting_types
from rtattn.settings.saving import as_toml

ROOT = Path(__file__).parents[1]


def test_overrides_beat_the_file_which_beats_the_preset():
    Path("s.toml").write_text('preset = "quiles"\n[selection]\ndwell = 1\nmemory = 9\n[weights]\ncolour = 5')
    settings = load_settings(None, "s.toml", dict([parse_assignment("selection.dwell=2")]))
    assert (settings.preset, settings.segmentation.objects) == ("quiles", "segments")
    assert (settings.selection.dwell, settings.selection.memory) == (2, 9)
    assert settings.weights == {"intensity": 1, "colour": 5, "orientation": 1, "find": 3}
    assert load_settings("default", "s.toml").segmentation.objects == "figures"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[selection]\ndwel = 1", "did you mean 'selection.dwell'"),
        ("[selecton]\ndwell = 1", "did you mean 'selection.dwell'"),
        ("dwell = 1", "did you mean 'selection.dwell'"),
        ("[weights]\ncolor = 1", "did you mean 'weights.colour'"),
        ('[run]\npace = "real-time"', "did you mean 'realtime'"),
        ('preset = "itti"', "did you mean 'itti-koch'"),
        ("[selection]\ndwell = -1", "selection.dwell cannot be -1: expected float >= 0"),
        ("[selection]\ndwell = nan", "selection.dwell cannot be nan"),
        ('[selection]\ndwell = "long"', "expected float, got str"),
        ('preset = "itti-koch"\n[weights]\nface = 1', "model has no face channel"),
        ("[selection\n", "s.toml is not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_mend(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(RtattnError, match=re.escape(message)):
        load_settings(config="s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    clean = ROOT / "launch" / "webcam.toml"
    Path("s.toml").write_text(clean.read_text(), encoding, newline="\r\n")
    assert load_settings(config="s.toml") == load_settings(config=clean) != load_settings()


def test_sockets_stay_local_unless_told_otherwise():
    def network(**given):
        return load_settings(overrides={"network": given}).network

    check_network(network(publish="tcp://localhost:5570", commands="ipc://commands"))
    check_network(network(publish="tcp://*:5570", unencrypted=True))
    with pytest.raises(RtattnError, match=r"network\.unencrypted"):
        check_network(network(commands="tcp://*:5570"))
    with pytest.raises(RtattnError, match="write tcp://"):
        check_network(network(publish="5570"))


def test_the_manual_lists_every_setting_with_its_default():
    rows = re.findall(
        r"^\| `([\w.]+)` \| (.*?) \|", (ROOT / "docs" / "settings.md").read_text(), re.MULTILINE
    )
    documented = {
        key: tomli.loads(f"v = {value.strip('`')}")["v"] if "`" in value else None for key, value in rows
    }
    documented |= {"tilt" + key[3:]: value for key, value in documented.items() if key.startswith("pan.")}
    tree = msgspec.json.decode(msgspec.json.encode(load_settings()))
    keys = [*setting_types(), *(f"weights.{name}" for name in tree["weights"])]
    assert documented == {
        key: tree[key.split(".")[0]][key.split(".")[1]] if "." in key else tree[key] for key in keys
    }


def test_numpy_numbers_are_numbers_and_misplaced_arguments_are_named():
    assert load_settings(overrides={"selection.dwell": np.float32(2)}).selection.dwell == 2
    with pytest.raises(RtattnError, match="settings="):
        load_settings({"selection.dwell": 1})


def test_weights_of_kinds_are_saved_and_read_back():
    kinds = {"person": 2.0, "cell phone": 0.0, "no. 5": 1.5}
    Path("saved.toml").write_text(as_toml(load_settings(overrides={"kinds": kinds})))
    assert load_settings(config="saved.toml").kinds == kinds
    with pytest.raises(RtattnError, match=r"kinds\.person cannot be -1"):
        load_settings(overrides={"kinds.person": -1})
