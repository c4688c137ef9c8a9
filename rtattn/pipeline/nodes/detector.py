"""Pictures in, detections out. It runs beside selection, and loads no kernel of ours."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rtattn.core.errors import RtattnError
from rtattn.core.kinds import check_kinds
from rtattn.core.records import DetectorRequest
from rtattn.core.settings import Settings
from rtattn.pipeline.supervision.checkpoint import Checkpoint
from rtattn.pipeline.supervision.heartbeat import HEARTBEAT
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Detected, DetectorInput, Idle, Order
from rtattn.segmentation.detectors.opening import detector_remark, open_detector
from rtattn.segmentation.outlining_detector import OutliningDetector

_NICER = 10  # niceness of a detector run that gives way: about a tenth of a stage's share of a core


def run(links: Links, settings: Settings) -> None:
    has_loaded = links.plan.restarts > 0
    try:
        outlining = _open(settings)
        has_loaded = True
        if not links.plan.restarts and (remark := detector_remark(outlining.detector)):
            links.tell_user(remark)
        _serve(links, outlining)
    except RtattnError as error:
        if not has_loaded:
            raise
        print(error, file=sys.stderr)  # the watchdog quotes it, and the run goes on


def _open(settings: Settings) -> OutliningDetector:
    if (detector := open_detector(settings, weak=True)) is None:
        raise RtattnError("the detector's model is gone: `rtattn models install` fetches it")
    check_kinds(settings, detector.kinds)
    outlining = OutliningDetector(detector, settings.device, settings.detector.confidence)
    outlining.look(np.full((480, 640, 3), 128, np.uint8), DetectorRequest(0))  # the first call is the slowest
    return outlining


def _lower_priority() -> None:
    """It cannot be undone. On Linux it holds for this thread alone, so the main one keeps its priority."""
    if hasattr(os, "nice"):
        os.nice(_NICER)


def _serve(links: Links, outlining: OutliningDetector) -> None:
    kinds = outlining.detector.kinds
    idle = Idle(None if kinds is None else list(kinds))
    Checkpoint(links.plan, Idle).save(idle)
    low_priority = ThreadPoolExecutor(1, initializer=_lower_priority)
    links.ready()
    links.publish("detections", idle)
    while True:
        newest = None  # selection awaits one answer at a time, so it has given up any earlier one
        if not (arrived := links.receive(HEARTBEAT / 2)):
            links.publish("detections", idle)
        while arrived:
            for message in arrived:
                if isinstance(message, DetectorInput):
                    newest = message
                elif isinstance(message, Order) and message.action == "quit":
                    return
            arrived = links.receive(0)
        if newest:
            if newest.picture is None:
                detections = None
            elif newest.gives_way:
                detections = low_priority.submit(outlining.look, newest.picture, newest.request).result()
            else:
                detections = outlining.look(newest.picture, newest.request)
            links.publish("detections", Detected(newest.ticket, detections))
