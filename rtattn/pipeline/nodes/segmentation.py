"""Frames in, segments and figures out."""

from rtattn.devices import choose_device
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Captured, Done, End, Segmented
from rtattn.pipeline.rehearsal import rehearsal_frames
from rtattn.segmentation.stage import SegmentationStage
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    stage = SegmentationStage(settings, choose_device(settings)[0])
    stage.update(rehearsal_frames()[0])
    epoch = None
    links.ready()
    for message in links.until_quit():
        if isinstance(message, Captured):
            if epoch != (epoch := message.stamp.epoch):
                stage.forget()
            links.publish("segments", Segmented(message.stamp, stage.update(message.frame)))
            stage.work_ahead()
        elif isinstance(message, End):
            links.report(Done("segmentation"))
