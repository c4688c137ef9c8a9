"""Starts the nodes, watches them, and stops them in order."""

import math
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from rtattn.errors import RtattnError
from rtattn.network import check_network
from rtattn.pipeline.addresses import advertise, choose_addresses, runs_folder
from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Closed, Failure, Notice, Order, Ready
from rtattn.pipeline.processes import NodeProcess
from rtattn.pipeline.topology import Plan, nodes_for
from rtattn.recording.events import Shift
from rtattn.recording.stats import Stats
from rtattn.settings import Settings

_TICK = 0.1  # seconds between looks at the processes
_DRAINING, _QUITTING = 0.7, 0.7  # seconds allowed for frames in flight, and then for exiting


class Observer:
    """What a run tells whoever started it. Override what matters."""

    def waiting(self, seconds: float, nodes: list[str]) -> None:
        """These nodes are still starting."""

    def started(self) -> None: ...

    def notice(self, text: str) -> None: ...

    def shift(self, shift: Shift) -> None: ...

    def finished(self, stats: Stats) -> None: ...


class Supervisor:
    def __init__(self, settings: Settings, observer: Observer) -> None:
        check_network(settings.network)
        self._settings, self._observer = settings, observer
        self._stop_requested = False
        self._failure: str | None = None

    def request_stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stop_requested = True

    def run(self) -> None:
        """Run until the source ends or a stop is requested. No process outlives this call."""
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=runs_folder()))
        nodes = nodes_for(self._settings)
        plan = Plan(self._settings, nodes, choose_addresses(folder), str(folder))
        links, processes, started = Links("supervisor", plan), list[NodeProcess](), False
        try:
            links.open_streams()
            advertise(folder, plan.addresses)
            processes.extend(NodeProcess(name, plan) for name in nodes)
            if started := self._await_ready(links, processes):
                self._relay(links, processes)
        finally:
            links.publish("orders", Order("quit"))
            deadline = time.monotonic() + (_QUITTING if started else 0)
            for process in processes:
                process.stop(max(deadline - time.monotonic(), 0))
            self._keep_failure(links, 0)
            links.close()
            shutil.rmtree(folder, ignore_errors=True)
        if self._failure is not None:
            raise RtattnError(self._failure)

    def _await_ready(self, links: Links, processes: list[NodeProcess]) -> bool:
        began, waiting = time.monotonic(), [process.name for process in processes]
        while waiting:
            reports = self._reports(links, processes)
            if self._stop_requested or self._failure:
                return False
            ready = {report.node for report in reports if isinstance(report, Ready)}
            waiting = [name for name in waiting if name not in ready]
            self._observer.waiting(time.monotonic() - began, waiting)
        links.await_readers()
        self._observer.started()
        links.publish("orders", Order("start"))
        return True

    def _relay(self, links: Links, processes: list[NodeProcess]) -> None:
        deadline = math.inf
        while time.monotonic() < deadline:
            for report in self._reports(links, processes):
                if isinstance(report, Shift):
                    self._observer.shift(report)
                elif isinstance(report, Stats):
                    self._observer.finished(report)
                    return
            if (self._stop_requested or self._failure) and deadline == math.inf:
                links.publish("orders", Order("finish"))
                deadline = time.monotonic() + _DRAINING

    def _reports(self, links: Links, processes: list[NodeProcess]) -> list[Any]:
        reports = links.receive(_TICK)
        for report in reports:
            if isinstance(report, Notice):
                self._observer.notice(report.text)
            elif isinstance(report, Closed):
                self.request_stop()
            elif isinstance(report, Failure):
                self._failure = self._failure or report.text
        dead = next((process for process in processes if process.has_ended()), None)
        # Ctrl-C can reach a process before it has begun to ignore it.
        if dead and not (reports or self._failure or self._stop_requested):
            self._keep_failure(links, _TICK)
            self._failure = self._failure or f"the {dead.name} node failed: {dead.cause_of_death()}"
        return reports

    def _keep_failure(self, links: Links, patience: float) -> None:
        """A node's last words may arrive after its end."""
        while reports := links.receive(patience):
            if self._failure is None and isinstance(reports[0], Failure):
                self._failure = reports[0].text
            patience = 0
