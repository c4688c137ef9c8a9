"""Attend to a camera in a loop of your own: print each shift, and outline the attended object.

python examples/webcam_loop.py             # the first camera; press q to quit
python examples/webcam_loop.py clip.mp4    # or a video
"""

import argparse
import time

import cv2

import rtattn

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("source", nargs="?", default="0", help="a camera's number, or a video")
parser.add_argument("--headless", action="store_true", help="open no window")
arguments = parser.parse_args()

live = arguments.source.isdecimal()
capture = cv2.VideoCapture(int(arguments.source) if live else arguments.source)
if not capture.isOpened():
    raise SystemExit(f"Cannot open {arguments.source}: name a video, or a camera from `rtattn doctor`.")

# At the real-time pace, a frame does not wait for the detector.
attention = rtattn.Attention(settings={"run.pace": "realtime" if live else "fast"})
start, count = time.monotonic(), 0
while (frame := capture.read()[1]) is not None:
    t = time.monotonic() - start if live else count / capture.get(cv2.CAP_PROP_FPS)
    count += 1
    view = attention.update(frame, t)
    focus = view.focus
    if view.shifted:
        print(f"{t:.2f} s: object {focus.id} ({focus.kind or focus.why}) at {focus.x:.0f}, {focus.y:.0f}")
    if arguments.headless:
        continue
    if focus is not None:
        outlines, _ = cv2.findContours(focus.mask().astype("uint8"), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        cv2.drawContours(frame, outlines, -1, (0, 255, 0), 2)
    cv2.imshow("webcam_loop", frame)
    if cv2.waitKey(1) == ord("q"):
        break
