from rtattn.compute.device import Cpu


def choose_device(settings):
    return Cpu(), None
