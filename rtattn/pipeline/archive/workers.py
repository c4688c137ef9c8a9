"""Two ways to spread jobs. Each yields a job's index with its result, in the order that they finish."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from rtattn.core.errors import RtattnError, missing_extra
from rtattn.core.redaction import without_secrets
from rtattn.pipeline.archive.job import Result, analyse


class Job(NamedTuple):
    """The arguments of `analyse`."""

    path: str
    name: str
    settings_json: bytes
    shifts: int
    given: list[str]


class _Attempt(NamedTuple):
    job: int  # its index
    number: int  # from 1


_ATTEMPTS = 2  # a worker may be killed for no fault of its file
_DASK_TIMEOUT = 10  # seconds to reach the scheduler
_CRASHED = "it ends the process that works on it: check that it plays"


def on_this_machine(jobs: Sequence[Job], count: int) -> Generator[tuple[int, Result], None, None]:
    """The standard pools fail every job when one worker dies, and cannot tell which was to blame."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(_Attempt(index, 1) for index in range(len(jobs)))
    processes, busy, idle = {}, dict[Any, _Attempt](), list[Any]()
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                if not idle:
                    ours, theirs = context.Pipe()
                    processes[ours] = context.Process(target=_work, args=(theirs,), daemon=True)
                    processes[ours].start()
                    theirs.close()
                    idle.append(ours)
                pipe = idle.pop()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # it is dead, which the wait will show
                    pipe.send(jobs[busy[pipe].job])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                index, attempt = busy.pop(pipe)
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    if attempt < _ATTEMPTS:
                        waiting.append(_Attempt(index, attempt + 1))
                        continue
                    result = Result(error=_CRASHED)
                else:
                    idle.append(pipe)
                yield index, result
    finally:
        for process in processes.values():
            process.kill()
            process.join()


def _work(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError):
        while True:
            pipe.send(analyse(*pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def on_dask(
    jobs: Sequence[Job], address: str, tell: Callable[[str], None]
) -> Generator[tuple[int, Result], None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise missing_extra("--scheduler", "dask", error) from None
    try:
        client = Client(address, timeout=_DASK_TIMEOUT)
    except (OSError, ValueError) as error:
        raise RtattnError(
            f"no Dask scheduler answers at {without_secrets(address)} ({error}): start `dask scheduler`"
        ) from None
    with client:
        if not client.nthreads():
            tell(f"The scheduler has no workers yet: start `dask worker {without_secrets(address)}`.")

        indices = {client.submit(analyse, *job, pure=False): index for index, job in enumerate(jobs)}
        for future in as_completed(list(indices)):
            try:
                result = future.result()
            except KilledWorker:
                result = Result(error=_CRASHED)
            except Exception as error:
                raise RtattnError(
                    f"Dask failed ({type(error).__name__}: {error}): "
                    "check the scheduler, and that each worker has rtattn; then run this again"
                ) from None
            yield indices.pop(future), result
            future.release()
