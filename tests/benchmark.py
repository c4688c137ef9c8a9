"""The figures of docs/performance.md. Run it through ./launch/benchmark, on a quiet machine.

Things that are compared take turns in short rounds, so that a change of clock speed hits both alike.
"""

import argparse
import itertools
import os
import shutil
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"

import cv2
import runs
from runs import eventually, nodes, read_events, read_stats, running, said

from rtattn import Attention, connect
from rtattn.sources.video import open_video

TURN = 16  # frames
HEADLESS = ("--headless", "--device", "cpu")
YARDSTICK = """
import sys, time, cv2
cv2.setNumThreads(1)
video, saliency = cv2.VideoCapture(sys.argv[1]), cv2.saliency.StaticSaliencyFineGrained_create()
frames = [video.read()[1] for _ in range(100)][::30]
for _ in sys.stdin:
    began = time.perf_counter()
    for frame in frames:
        saliency.computeSaliency(frame)
    print((time.perf_counter() - began) / len(frames), flush=True)
"""


def seconds_a_frame(attention, frames, clock=time.perf_counter):
    count, began = 0, clock()
    for image, t in frames:
        attention.update(image, t)
        count += 1
    return (clock() - began) / count


def use_models(face_model="", detector_model=""):
    os.environ.update(RTATTN_FACE_MODEL=face_model, RTATTN_DETECTOR_MODEL=detector_model)


def made(preset="default", models=()):
    use_models(*models)
    attention = Attention(preset, settings={"device": "cpu"})
    use_models()
    return attention


def taking_turns(frames, attention, size=None):
    """A timer that goes through the video and back, again and again, TURN frames a call."""
    period = frames[-1][1] / (len(frames) - 1)
    endless = zip(itertools.cycle([image for image, _ in frames + frames[::-1]]), itertools.count(0, period))

    def timer():
        turn = [
            (cv2.resize(image, size or image.shape[1::-1]), t) for image, t in itertools.islice(endless, TURN)
        ]
        return seconds_a_frame(attention, turn, time.process_time)  # the detector has a thread of its own

    return timer


def compare(timers, pairs, rounds):
    """Mean times and their ratios, after a warm-up. The range holds the middle half of the rounds."""
    times = [{name: timer() for name, timer in timers.items()} for _ in range(rounds + 1)][1:]
    means = {name: statistics.mean(one[name] for one in times) for name in timers}
    for name, mean in means.items():
        print(f"{name}: {1000 * mean:.2f} ms")
    for slower, faster in pairs:
        low, _, high = statistics.quantiles(one[slower] / one[faster] for one in times)
        print(f"{slower} / {faster}: {means[slower] / means[faster]:.2f} ({low:.2f} to {high:.2f})")


@contextmanager
def yardstick_timer(video, python):
    command, pipe = [python, "-c", YARDSTICK, video], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1) as peer:
        yield lambda: peer.stdin.write("\n") and float(peer.stdout.readline())


def one_process(video, yardstick, models):
    frames = list(open_video(video).frames())
    timers = {
        "default": taking_turns(frames, made()),
        "yardstick": yardstick,
        "itti-koch": taking_turns(frames, made("itti-koch")),
        "1920x1080": taking_turns(frames, made(), (1920, 1080)),
    }
    pairs = [("yardstick", "default"), ("yardstick", "itti-koch"), ("1920x1080", "default")]
    if any(models):
        timers["models on"] = taking_turns(frames, made(models=models))
        pairs.append(("yardstick", "models on"))
    compare(timers, pairs, rounds=4 * len(frames) // TURN)


def peer(video, models, truth):
    if not (all(models) and find_spec("trackers")):
        print("peer: needs --face-model, --detector-model and the ci extra")
        return
    from tracking_peer import compare_with_peer

    compare_with_peer(video, models[1], truth)


def finished_run(*arguments):
    with running(*arguments, "--stats", "stats.json") as process:
        assert process.communicate() and process.returncode == 0
    return read_stats("stats.json")


def throughput(video):
    use_models()
    timers = {
        "one process, with decoding": lambda: seconds_a_frame(made(), open_video(video).frames()),
        "through the processes": lambda: 1 / finished_run(video, *HEADLESS)["fps"],
    }
    compare(timers, [tuple(timers)], rounds=7)


def at_30_fps(video, count):
    """The video's frames as a folder, back and forth until there are `count`."""
    folder, stored = Path(f"{count} frames"), []
    if folder.exists():
        return folder
    folder.mkdir()
    for index, (image, _) in enumerate(open_video(video).frames()):
        stored.append(Path(f"{index}.jpg").absolute())
        cv2.imwrite(str(stored[-1]), image)
    for index, path in zip(range(count), itertools.cycle(stored + stored[::-1])):
        (folder / f"{index}.jpg").symlink_to(path)
    return folder


def latency(video, yardstick):
    folder = at_30_fps(video, 600)
    for name, flags in {"headless": HEADLESS, "with the window": HEADLESS[1:]}.items():
        if name == "headless" or os.environ.get("DISPLAY"):
            before = [yardstick() for _ in range(5)]
            stats = finished_run(folder, "--pace", "realtime", *flags)
            unit = 1000 * statistics.median(before + [yardstick() for _ in range(5)])
            shares = ", ".join(f"{key} {value / unit:.2f}" for key, value in stats["latency_ms"].items())
            print(
                f"30 fps, {name}: {stats['frames_analysed']} of {stats['frames_in']}, {stats['latency_ms']}; "
                f"in yardsticks of {unit:.0f} ms, {shares}"
            )


def watched_and_recorded(video):
    """The browser is on the same cores, with the page's maps open."""
    if not (shutil.which("chromium") and find_spec("playwright")):
        print("viewer and recorder: needs chromium and the ci extra")
        return
    from playwright.sync_api import sync_playwright

    flags = ("--web", "--record", "run.mcap", "--stats", "stats.json", "--device", "cpu")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        with running(at_30_fps(video, 1000), *flags) as process:
            page.goto(said(process, "Watch at").split()[-1])
            time.sleep(30)
            shown = page.evaluate("fetch('/state').then(reply => reply.json())")["encoded"]
            process.send_signal(signal.SIGINT)
            process.communicate()
    stats = read_stats("stats.json")
    print(
        f"30 fps, viewer and recorder: {stats['frames_analysed']} of {stats['frames_in']}, "
        f"{stats['latency_ms']}; {shown} pictures sent, {Path('run.mcap').stat().st_size / 30e6:.1f} MB/s "
        "recorded"
    )


def recovery():
    """The longest wait between two foci after each blow, with a head."""
    robot, arrivals = Path(__file__).parents[1] / "launch" / "robot-head.toml", []
    with running("--config", robot, *HEADLESS) as process:
        threading.Thread(target=process.stdout.read, daemon=True).start()
        foci = connect().focus()
        threading.Thread(
            target=lambda: [arrivals.append(time.monotonic()) for _ in foci], daemon=True
        ).start()
        eventually(lambda: arrivals)
        for name in ("capture", "saliency", "segmentation", "selection", "gaze"):
            for blow in (signal.SIGKILL, signal.SIGSTOP):
                began = time.monotonic()
                nodes(process)[name].send_signal(blow)
                time.sleep(7)
                times = [began, *(moment for moment in arrivals if moment > began), time.monotonic()]
                gap = max(b - a for a, b in itertools.pairwise(times))
                print(f"{name}, {blow.name}: no focus for {gap:.1f} s")
        process.send_signal(signal.SIGINT)
        process.wait()


def start_up(video):
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for name in ("first run", "warm", "warm again"):
            began = time.perf_counter()
            with running(video, *HEADLESS, "--events", name) as process:
                eventually(lambda name=name: read_events(name))
                print(f"start to first focus, {name}: {time.perf_counter() - began:.1f} s")
                process.communicate()
        del os.environ["NUMBA_CACHE_DIR"]


def stopping():
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        with running("demo", "--device", "cpu", "--events", number.name) as process:
            eventually(lambda number=number: read_events(number.name))
            began = time.perf_counter()
            os.killpg(process.pid, number)
            process.communicate()
            print(f"{number.name} to exit: {time.perf_counter() - began:.1f} s")


def memory(video, frames):
    flags = HEADLESS[1:] if os.environ.get("DISPLAY") else HEADLESS
    marks = [round(share * frames) for share in (0.1, 0.5, 0.99)]
    with running(at_30_fps(video, frames), *flags, "--pace", "fast") as process:
        threading.Thread(target=process.stdout.read, daemon=True).start()
        for focus in connect().focus():
            if marks and focus.frame >= marks[0]:
                total = sum(member.memory_full_info().pss for member in (process, *process.children()))
                print(f"memory (PSS) after {marks.pop(0)} frames: {total / 1e6:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=lambda name: Path(name).absolute(), help="640x480")
    parser.add_argument("--yardstick", help="a Python that has opencv-contrib, for one_process and latency")
    for name in ("--face-model", "--detector-model"):
        parser.add_argument(name, type=os.path.abspath, help="on for latency and all that follows it")
    parser.add_argument(
        "--truth", type=os.path.abspath, help="for peer: a CSV of frame,person,x,y,width,height"
    )
    parser.add_argument("--only", nargs="+", metavar="PART", help="such as one_process, peer or latency")
    parser.add_argument("--long-run", type=int, default=30_000, help="frames of the memory test; 0 skips it")
    arguments = parser.parse_args()
    if not arguments.yardstick and (not arguments.only or {"one_process", "latency"} & set(arguments.only)):
        parser.error("one_process and latency need --yardstick")
    cv2.setNumThreads(1)
    runs.PATIENCE = 3600  # the memory test is one long run
    video, models = arguments.video, (arguments.face_model or "", arguments.detector_model or "")
    timer = yardstick_timer(video, arguments.yardstick) if arguments.yardstick else nullcontext()
    with tempfile.TemporaryDirectory() as scratch, timer as yardstick:
        os.chdir(scratch)
        parts = [
            (one_process, video, yardstick, models),
            (peer, video, models, arguments.truth),
            (throughput, video),
            (latency, video, yardstick),
            (watched_and_recorded, video),
            (recovery,),
            (start_up, video),
            (stopping,),
            *[(memory, video, arguments.long_run)] * bool(arguments.long_run),
        ]
        for part, *inputs in parts:
            if part.__name__ in (arguments.only or [part.__name__]):
                use_models(*models)
                part(*inputs)


if __name__ == "__main__":
    main()
