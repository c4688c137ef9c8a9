import re
from pathlib import Path

import msgspec
import numpy as np
import pytest
import tomli
from paths import ROOT

from rtattn import RtattnError
from rtattn.core.geometry.lens import Lens
from rtattn.core.geometry.lens_files import camera_info, read_lens
from rtattn.core.network import check_network
from rtattn.core.settings import load_settings
from rtattn.core.settings.loading import parse_assignment, setting_types
from rtattn.core.settings.saving import as_toml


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
        ("[selection]\ndwell = 1\nDwell = 2", "selection.dwell is set twice"),
        ("[run]\nheadless = True", "true and false take no capitals"),
        ("PK\3\4\0\0", "s.toml is not text"),
    ],
)
def test_a_mistake_is_named_with_its_mend(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(RtattnError, match=re.escape(message)):
        load_settings(config="s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    clean = ROOT / "launch" / "webcam.toml"
    Path("s.toml").write_text(clean.read_text(), encoding, newline="\r\n")
    assert load_settings(config="s.toml") == load_settings(config=clean) != load_settings()


@pytest.mark.parametrize(
    ("code_page", "comment"),
    [
        ("cp1252", "90° für die Tür \u2013 5 €"),
        ("cp1251", "задержка"),
        ("cp932", "表示の設定"),
        ("gbk", "设置"),
    ],
)
def test_a_comment_may_be_in_any_code_page(code_page, comment):
    text = f"# {comment}\n[selection]\ndwell = 1.5  # {comment}\nmemory = 9\n"
    Path("s.toml").write_text(text, code_page, newline="\r\n")
    selection = load_settings(config="s.toml").selection
    assert (selection.dwell, selection.memory) == (1.5, 9)


def test_a_value_in_a_code_page_is_taken_only_if_a_file_proves_it():
    Path("s.toml").write_text('[run]\nsource = "Tür.mp4"', "cp1252")
    with pytest.raises(RtattnError, match=r"run\.source has letters that are not UTF-8: save"):
        load_settings(config="s.toml")
    Path("Tür.mp4").touch()
    assert load_settings(config="s.toml").run.source == "Tür.mp4"


def test_names_may_have_capitals_but_paths_and_kinds_keep_theirs():
    Path("s.toml").write_text(
        'Preset = "ITTI_KOCH"\n[Run]\nPACE = "Fast"\nimage-fps = 5\nsource = "Clip.MP4"\n[Kinds]\nTV = 2'
    )
    settings = load_settings(config="s.toml")
    assert (settings.preset, settings.saliency.model, settings.kinds) == ("itti-koch", "itti-koch", {"TV": 2})
    assert (settings.run.pace, settings.run.image_fps, settings.run.source) == ("fast", 5, "Clip.MP4")
    assert load_settings("SAIM") == load_settings(overrides={"preset": "Saim"}) == load_settings("saim")


def test_settings_copied_from_a_web_page_are_read_and_quoted_text_is_kept():
    text = '```toml\n[run]  # it\'s\n~source~= "a~b.mp4"\nimage_fps =~5\n```\n'
    Path("s.toml").write_text(text.replace("~", "\xa0"), "utf-8")
    run = load_settings(config="s.toml").run
    assert (run.source, run.image_fps) == ("a\xa0b.mp4", 5)


def test_a_calibration_may_have_tabs_odd_spaces_capitals_and_a_code_page():
    lens = Lens(640, 480, 500, 510, 320, 240, "plumb_bob", (0.1, 0, 0, 0, 0))
    text = (
        camera_info(lens).replace("\n  ", "\n\t", 1).replace(": ", ":\xa0").replace("plumb_bob", "Plumb Bob")
    )
    Path("c.yaml").write_bytes("# Tür\n".encode("cp1252") + text.encode())
    assert "\t" in text and read_lens(Path("c.yaml")) == lens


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
