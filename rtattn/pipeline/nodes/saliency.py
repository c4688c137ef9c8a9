"""Frames in, channels and motion out."""

from rtattn.devices import choose_device
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Analysed, Captured, End
from rtattn.pipeline.rehearsal import rehearsal_frames
from rtattn.saliency.face_model import missing_model_hint
from rtattn.saliency.stage import SaliencyStage
from rtattn.settings import Settings


def run(links: Links, settings: Settings) -> None:
    device, remark = choose_device(settings)
    spare, stage = SaliencyStage(settings, device), SaliencyStage(settings, device)
    for frame in rehearsal_frames():
        spare.update(frame)
    del spare
    for text in filter(None, (remark, missing_model_hint(settings))):
        links.tell_user(text)
    links.ready()
    for message in links.until_quit():
        if isinstance(message, Captured):
            links.publish("features", Analysed(message.stamp, stage.update(message.frame)))
            stage.work_ahead()
        elif isinstance(message, End):
            links.publish("features", message)
