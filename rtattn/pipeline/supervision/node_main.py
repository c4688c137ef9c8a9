"""The entry point of a node's process. Its name is its argument, and the plan comes on standard input."""

import ctypes
import os
import shutil
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module

import msgspec

from rtattn.core.errors import RtattnError, missing_library
from rtattn.pipeline.topology import Plan
from rtattn.pipeline.transport.links import Links
from rtattn.pipeline.transport.messages import Failure

_PR_SET_PDEATHSIG = 1


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor stops the nodes in order
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    plan = msgspec.json.decode(sys.stdin.buffer.readline(), type=Plan)
    threading.Thread(target=_die_with_supervisor, args=(plan.folder,), daemon=True).start()
    name = sys.argv[1]
    links, code = Links(name, plan), 1
    # `timeout` and service managers signal every process, and only the supervisor knows whether they did.
    signal.signal(signal.SIGTERM, lambda *_: setattr(links.heartbeat, "terminated", True))
    try:
        links.open_streams()
        import_module(f"rtattn.pipeline.nodes.{name}").run(links, plan.settings)
        code = 0
    except RtattnError as error:
        links.report(Failure(str(error)))
    except ImportError as error:
        links.report(Failure(str(missing_library(error))))
    except BaseException:
        traceback.print_exc()
    links.close()
    sys.stderr.flush()
    os._exit(code)  # a thread may be blocked in a camera's driver


def _die_with_supervisor(folder: str) -> None:
    _wait_for_supervisor_to_end()
    with suppress(OSError):  # renamed first, so that no node can add to it meanwhile
        os.rename(folder, f"{folder}-gone")
        shutil.rmtree(f"{folder}-gone")
    os._exit(1)


def _wait_for_supervisor_to_end() -> None:
    """Standard input closes when the supervisor is gone, however it went."""
    if sys.platform == "win32":  # there a pending read holds up the loading of libraries
        import _winapi
        import msvcrt
        import time

        with suppress(OSError):
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0)):
                time.sleep(0.2)
        return
    if sys.platform == "linux":  # a stopped process would never notice, so have it woken
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGCONT))
    while os.read(0, 1024):
        pass


if __name__ == "__main__":
    main()
