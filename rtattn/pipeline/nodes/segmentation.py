"""Frames in, segments and figures out."""

from concurrent.futures import ThreadPoolExecutor

from rtattn.core.settings import Settings
from rtattn.pipeline.device_choice import choose_device
from rtattn.pipeline.supervision import warm_up
from rtattn.pipeline.supervision.priority import yielding_thread
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Captured, Done, End, Segmented
from rtattn.segmentation.stage import SegmentationStage


def run(links: Links, settings: Settings) -> None:
    stage = SegmentationStage(settings, choose_device(settings)[0])
    stage.update(warm_up.frames()[0])
    yielding, insistent, epoch = yielding_thread(), ThreadPoolExecutor(1), None  # for figures
    links.ready()
    for message in links.until_quit():
        if isinstance(message, Captured):
            if epoch != (epoch := message.stamp.epoch):
                stage.forget()
            # Work that yields would starve on a computer that is short of time.
            helper = None if not message.live else yielding if message.frame.slowdown == 1 else insistent
            segments = stage.update(message.frame, helper, message.live)
            links.publish("segments", Segmented(message.stamp, segments))
            stage.work_ahead()
        elif isinstance(message, End):
            links.report(Done("segmentation"))
