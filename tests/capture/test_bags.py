"""ROS bags as a source: their formats, their damage, their topics and their times."""

import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from bag_writing import Bag, picture
from conftest import long
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer
from rosbags import rosbag1
from runs import read_events, read_stats, rtattn

from rtattn.capture.bags.files import is_bag
from rtattn.capture.stored_opening import open_file
from rtattn.cli.replay import replay
from rtattn.cli.support.checks import check_run
from rtattn.core.errors import RtattnError
from rtattn.core.settings import load_settings
from rtattn.pipeline.archive.contents import contents_of
from rtattn.pipeline.archive.job import Result
from rtattn.pipeline.archive.manifest import Manifest


def opened(path, warn=pytest.fail, **run):
    return open_file(Path(path), load_settings(overrides={"run": run}), warn)


def numbers(source, start=0.0):
    return [int(image[0, 0, 0]) // 4 for image, _ in source.frames(start)]


def rewritten(path, order=None, **options):
    """The same messages, laid out as another of rosbag2's storage presets has them."""
    with path.open("rb") as file:
        found = list(make_reader(file).iter_messages())
    with path.open("wb") as file:
        writer, (schema, channel, _) = Writer(file, **options), found[0]
        writer.start("ros2")
        kind = writer.register_schema(schema.name, schema.encoding, schema.data)
        link = writer.register_channel(channel.topic, "cdr", kind)
        for _, _, message in [found[index] for index in order] if order else found:
            writer.add_message(link, message.log_time, message.data, message.publish_time)
        writer.finish()
    return path


@pytest.mark.parametrize("topic", ["/camera/image_raw", "/camera/image_raw/compressed"])
@pytest.mark.parametrize(
    ("storage", "compression", "named"),
    [
        ("MCAP", None, "bag"),
        ("MCAP", None, "bag/metadata.yaml"),
        ("MCAP", "STORAGE", "bag/bag.mcap"),
        ("MCAP", "FILE", "bag"),
        ("MCAP", "MESSAGE", "bag"),
        ("SQLITE3", None, "bag"),
        ("SQLITE3", "MESSAGE", "bag/bag.db3"),
        ("SQLITE3", "FILE", "bag/bag.db3.zstd"),
        ("ROS 1", None, "a.bag"),
        ("ROS 1", "BZ2", "a.bag"),
        ("ROS 1", "LZ4", "a.bag"),
    ],
)
def test_every_format_gives_the_pictures_at_their_times_and_seeks(storage, compression, named, topic):
    Bag(storage == "ROS 1").images(range(25), topic).write(Path(named).parts[0], storage, compression)
    source = opened(named)
    frames = list(source.frames())
    assert [t for _, t in frames] == pytest.approx([number / 10 for number in range(25)])
    assert all(np.array_equal(image, picture(number)) for number, (image, _) in enumerate(frames))
    assert source.duration == pytest.approx(2.4) and not source.live
    assert numbers(source, 2.2) == [22, 23, 24] and numbers(source, 0.05)[0] == 1
    assert not list(Path(tempfile.gettempdir()).glob("rtattn-bag-*"))


def test_the_reported_bag_has_thirty_images_a_tenth_of_a_second_apart(data):
    frames = list(opened(data / "reported" / "bag").frames())
    assert [t for _, t in frames] == pytest.approx([number / 10 for number in range(30)])
    assert {image.shape for image, _ in frames} == {(240, 320, 3)}


@pytest.mark.parametrize(("storage", "suffix"), [("MCAP", "mcap"), long("SQLITE3", "db3")])
def test_a_split_bag_is_one_source_with_or_without_metadata_and_a_lost_part_is_named(storage, suffix):
    (bag := Path("day #1?")).mkdir()
    names = [f"walk_{part}.{suffix}" for part in range(12)]
    for part, name in enumerate(names):
        Bag().images([2 * part, 2 * part + 1]).write(f"p{part}", storage)
        Path(f"p{part}/p{part}.{suffix}").rename(bag / name)
    assert numbers(opened(bag)) == list(range(24)) and numbers(opened(bag), 2.1) == [21, 22, 23]
    assert numbers(opened(bag / names[1])) == [2, 3]

    facts = {"relative_file_paths": [f"walk/{name}" for name in names]}  # with the folder, up to version 3
    (bag / "metadata.yaml").write_text(yaml.dump({"rosbag2_bagfile_information": facts}))
    (bag / names[1]).unlink()
    (bag / names[11]).write_bytes(b"")
    warnings = []
    assert numbers(opened(bag, warnings.append)) == [0, 1, *range(4, 22)]
    assert len(warnings) == 2 and f"{names[1]}: No such file" in warnings[0] and names[11] in warnings[1]


@pytest.mark.parametrize(
    "layout",
    [
        {"chunk_size": 20_000},
        {"chunk_size": 20_000, "compression": CompressionType.LZ4},
        {"use_chunking": False},
        "SQLITE3",
    ],
)
def test_a_bag_that_a_crash_cut_off_is_read_up_to_the_cut(layout, monkeypatch):
    monkeypatch.setattr("rtattn.capture.bags.unindexed_mcap._SEEK_SPACING", 30_000)
    bag = Bag().images(range(60)).write("bag", "SQLITE3" if layout == "SQLITE3" else "MCAP")
    (bag / "metadata.yaml").unlink()
    file = bag / "bag.db3" if layout == "SQLITE3" else rewritten(bag / "bag.mcap", **layout)
    assert numbers(opened(bag)) == list(range(60))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    warnings = []
    found = numbers(source := opened(bag, warnings.append))
    assert found == list(range(len(found))) and 35 <= len(found) <= 40
    assert source.duration == pytest.approx(found[-1] / 10) and numbers(source, 3.0) == found[30:]
    assert warnings == [f"{file} was cut off or damaged; what is left of it is read."]


@pytest.mark.parametrize("layout", [{"use_chunking": False}, {"index_types": IndexType.CHUNK}])
def test_a_bag_without_an_index_of_its_messages_loses_none_though_they_are_out_of_order(layout):
    rewritten(Bag().images(range(4)).write("bag") / "bag.mcap", order=(0, 2, 1, 3), **layout)
    assert numbers(opened("bag")) == [0, 2, 1, 3]


def test_a_ros_1_bag_that_was_converted_to_mcap_is_read():
    with rosbag1.Reader(Bag(ros1=True).images(range(3)).write("a.bag")) as bag, open("a.mcap", "wb") as file:
        writer = Writer(file)
        writer.start("ros1")
        kind = writer.register_schema("sensor_msgs/Image", "ros1msg", b"")
        link = writer.register_channel("/camera/image_raw", "ros1", kind)
        for _, logged, data in bag.messages():
            writer.add_message(link, logged, data, logged)
        writer.finish()
    assert numbers(opened("a.mcap")) == [0, 1, 2]


def test_messages_that_a_crash_left_in_the_write_ahead_log_are_read():
    Bag().images(range(5)).write("bag", "SQLITE3")
    Bag().images(range(5, 9)).write("later", "SQLITE3")
    with closing(sqlite3.connect("bag/bag.db3")) as recorder:
        recorder.executescript(
            "PRAGMA journal_mode = WAL; ATTACH 'later/later.db3' AS later;"
            "INSERT INTO messages (topic_id, timestamp, data)"
            " SELECT topic_id, timestamp, data FROM later.messages"
        )
        shutil.copytree("bag", "crashed")
    assert numbers(opened("crashed", lambda _: None)) == list(range(9))


def test_a_damaged_chunk_and_a_damaged_image_cost_only_themselves():
    file = rewritten(Bag().images(range(60)).write("bag") / "bag.mcap", chunk_size=20_000)
    data = bytearray(file.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 8] = b"damaged!"
    file.write_bytes(data)
    warnings = []
    found = numbers(opened("bag", warnings.append))
    assert found == sorted(set(found)) and 52 <= len(found) < 60 and found[-1] == 59
    assert warnings == [f"Skipped a stretch of {file} that cannot be read."]

    Bag().image(0, picture(0), encoding="rgba8").images([1, 2]).write("odd")
    assert numbers(opened("odd", warnings.append)) == [1, 2] and "mend its publisher" in warnings[1]


def test_the_topic_is_chosen_or_listed():
    bag = Bag().images([1], "/left/image").images([2], "/left/image/compressed")
    assert numbers(opened(bag.write("one"))) == [1]
    assert numbers(opened("one", topic="/left/image/compressed")) == [2]
    bag.images([3], "/right/image/compressed").write("two")
    assert numbers(opened("two", topic="right/image")) == [3]
    topics = "/left/image, /left/image/compressed, /right/image/compressed"
    with pytest.raises(RtattnError, match=f"{topics}: choose one, as in --set run.topic=/left/image"):
        opened("two")
    with pytest.raises(RtattnError, match=f"no images on /rear: set run.topic to one of {topics}"):
        opened("two", topic="/rear")
    with pytest.raises(RtattnError, match="has no images, only /joint_states"):
        opened(Bag().joints(0, {"wheel": 0}).write("blind"))


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([0, 0.1, 0.2, 0.3], [0, 0.1, 0.2, 0.3]),
        ([-900, -899.9, -899.8, -899.7], [0, 0.1, 0.2, 0.3]),  # a camera's own clock
        ([0, 0.2, 0.1, 0.3], [0, 0.2, 0.2, 0.3]),
        ([0, 500, 0.2, 0.3], [0, 0.17, 0.2, 0.3]),
        ([None] * 4, [0, 0.17, 0.18, 0.33]),
        ([0, 0.1, 3600.2, 3600.3], [0, 0.17, 0.18, 0.33]),  # the clock was set
    ],
)
def test_times_come_from_the_stamps_unless_those_cannot_be_believed(stamps, times):
    bag = Bag()
    for logged, stamp in zip([0.02, 0.19, 0.2, 0.35], stamps, strict=True):
        bag.image(logged, picture(0), stamp=stamp)
    assert [t for _, t in opened(bag.write("bag")).frames()] == pytest.approx(times)


def test_depth_images_are_stretched():
    depth = np.full((48, 64), 3000, np.uint16)
    depth[10:30, 10:30] = 2900
    ((image, _),) = opened(Bag().image(0, depth, encoding="16UC1").write("bag")).frames()
    assert image.dtype == np.uint8 and image.shape == (48, 64, 3) and np.ptp(image) > 200


def test_what_cannot_be_read_is_refused_with_its_mend(monkeypatch):
    for name in ("junk.bag", "junk.db3", "junk.mcap.zstd"):
        Path(name).write_text("junk\n" * 100)
        with pytest.raises(RtattnError, match=f"cannot read {name}"):
            opened(name)
    whole = Bag(ros1=True).images(range(5)).write("a.bag").read_bytes()
    Path("a.bag.active").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(RtattnError, match="rosbag reindex"):
        opened("a.bag.active")
    with pytest.raises(RtattnError, match=r"images of /camera/image_raw in odd: unknown image encoding"):
        opened(Bag().image(0, picture(0), encoding="h264").write("odd"))
    with pytest.raises(RtattnError, match=r"ROS bag, which holds no shifts to replay: .* `rtattn run odd`"):
        replay(Path("odd"))
    for flag, name in (("record", "odd/odd.mcap"), ("events", "odd/metadata.yaml")):
        with pytest.raises(RtattnError, match="overwrite"):
            check_run(load_settings(overrides={"run": {"source": "odd", flag: name}}), None)
    monkeypatch.setitem(sys.modules, "rtattn.capture.bags.frames", None)
    with pytest.raises(RtattnError, match="needs the bags extra"):
        opened("odd")


def test_an_archive_takes_each_bag_once_and_again_when_it_has_changed():
    Path("archive/apart").mkdir(parents=True)
    Bag().images([0]).write("archive/walk", "SQLITE3")
    Bag(ros1=True).images([0]).write("archive/old.bag")
    Path("archive/walk/walk.db3-shm").touch()
    cv2.imwrite("archive/walk/site.png", picture(0))
    for name in ("try_1.db3", "try_2.db3"):
        shutil.copy("archive/walk/walk.db3", f"archive/apart/{name}")
    contents = contents_of(Path("archive"), Path("out"))
    names = ["apart/try_1.db3", "apart/try_2.db3", "old.bag", "walk", "walk/site.png"]
    assert [path.as_posix() for path in contents.media] == names and not contents.others

    assert Path() in contents_of(Path("archive/walk"), Path("out")).media
    Manifest(Path("archive/walk"), Path("out"), b"").enter(Path(), Result({".events.jsonl": b""}))
    assert Path("out/walk.events.jsonl").exists()
    assert Manifest(Path("archive"), Path("out"), b"").is_done(Path("walk"))
    with open("archive/walk/walk.db3", "ab") as growing:
        growing.write(b"more")
    assert not Manifest(Path("archive"), Path("out"), b"").is_done(Path("walk"))


def test_a_folder_of_pictures_stays_one_though_a_bag_s_file_lies_in_it():
    Bag().images([0]).write("frames")
    Path("frames/metadata.yaml").unlink()
    assert is_bag(Path("frames"))
    cv2.imwrite("frames/0.png", picture(7))
    assert numbers(opened("frames")) == [7]


@pytest.mark.long
def test_run_batch_and_bench_take_the_reported_bag(data):
    bag = data / "reported" / "bag"
    done = rtattn("run", bag, "--headless", "--events", "run.jsonl", "--stats", "stats.json")
    assert done.returncode == 0, done.stderr
    assert read_stats("stats.json")["frames_analysed"] == 30
    assert rtattn("batch", bag, "--out", "out").returncode == 0
    assert read_events("out/bag.events.jsonl") == read_events("run.jsonl") != []
    assert "320x240" in rtattn("bench", bag, "--set", "run.topic=/camera/image_raw").stdout
