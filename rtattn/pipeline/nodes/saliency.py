"""Frames in, channels and motion out."""

from concurrent.futures import ThreadPoolExecutor

from rtattn.compute.model_files import missing_models_hint
from rtattn.core.settings import Settings
from rtattn.pipeline.device_choice import choose_device
from rtattn.pipeline.supervision import warm_up
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Analysed, Captured, Done, End
from rtattn.saliency.stage import SaliencyStage


def run(links: Links, settings: Settings) -> None:
    device, remark = choose_device(settings)
    stage = SaliencyStage(settings, device)
    helper = ThreadPoolExecutor(1)  # live, a core is free for one half of this, the longest stage
    for frame in warm_up.frames():
        stage.update(frame, helper)
    for text in filter(None, (remark, missing_models_hint(settings))):
        links.tell_user(text)
    epoch = None
    links.ready()
    for message in links.until_quit():
        if isinstance(message, Captured):
            if epoch != (epoch := message.stamp.epoch):
                stage.forget()
            features = stage.update(message.frame, helper if message.live else None)
            links.publish("features", Analysed(message.stamp, features))
            stage.work_ahead()
        elif isinstance(message, End):
            links.publish("features", message)
            links.report(Done("saliency"))
