"""Starts the nodes, relays what they report, and stops them in order."""

import math
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from rtattn.errors import RtattnError
from rtattn.network import check_network
from rtattn.pipeline import messages as m
from rtattn.pipeline.addresses import advertise, choose_addresses, runs_folder
from rtattn.pipeline.links import HEARTBEAT, Links
from rtattn.pipeline.topology import PLAYER, SINKS, STAGES, Plan
from rtattn.pipeline.warden import Warden
from rtattn.recording.events import Shift
from rtattn.recording.stats import Stats
from rtattn.settings import Settings

_TICK = 0.1  # seconds between looks at the processes
_DRAINING, _SAVING, _QUITTING = 1.2, 30.0, 0.7  # seconds: for frames in flight, for files, for exiting


class Observer:
    """What a run tells whoever started it. Override what matters."""

    def waiting(self, seconds: float, nodes: list[str]) -> None:
        """These nodes are still starting."""

    def started(self) -> None: ...

    def notice(self, text: str) -> None: ...

    def shift(self, shift: Shift) -> None: ...

    def finished(self, stats: Stats) -> None: ...


class Supervisor:
    def __init__(
        self, settings: Settings, observer: Observer, nodes: tuple[str, ...], local: tuple[str, ...]
    ) -> None:
        """Of the run's `nodes`, it looks after the `local` ones."""
        check_network(settings.network)
        self._settings, self._observer, self._nodes, self._local = settings, observer, nodes, local
        self._stop_requested = False
        self._failure: str | None = None

    def request_stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stop_requested = True

    def run(self) -> None:
        """Run until the source ends or a stop is requested. No process outlives this call."""
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=runs_folder()))
        plan = Plan(self._settings, self._nodes, self._local, choose_addresses(folder), str(folder))
        links = Links("supervisor", plan)
        warden = Warden(plan, self._observer.notice)
        started = False
        try:
            links.open_streams()
            advertise(folder, plan.addresses)
            warden.start()
            if started := self._await_ready(links, warden):
                self._relay(links, warden)
        finally:
            links.publish("orders", m.Order("quit"))
            warden.stop(
                {name: _SAVING if name in SINKS else _QUITTING for name in self._local} if started else {}
            )
            self._last_words(links, 0)
            links.close()
            shutil.rmtree(folder, ignore_errors=True)
        if self._failure is not None:
            raise RtattnError(self._failure)

    def _await_ready(self, links: Links, warden: Warden) -> bool:
        began = time.monotonic()
        while waiting := warden.starting():
            self._observer.waiting(time.monotonic() - began, waiting)
            self._reports(links, warden, restarting=False)
            if self._stop_requested or self._failure:
                return False
        links.await_readers()
        self._observer.started()
        return True

    def _relay(self, links: Links, warden: Warden) -> None:
        awaited = {name for name in self._local if name in (*STAGES, *SINKS, PLAYER)} or {"a stop"}
        deadline, ordered, stats = math.inf, -math.inf, None
        while awaited and time.monotonic() < deadline:
            if deadline == math.inf and (self._stop_requested or self._failure):
                links.publish("orders", m.Order("finish"))
                deadline = time.monotonic() + _DRAINING
                if self._local != self._nodes:  # the others go on, so no end will come through them
                    awaited &= {"selection"}
            elif deadline == math.inf and time.monotonic() - ordered > HEARTBEAT:
                links.publish("orders", m.Order("start"))  # again and again, for a node that was restarted
                links.publish("orders", m.Health(warden.health()))
                ordered = time.monotonic()
            for report in self._reports(links, warden, restarting=not warden.lossless):
                if isinstance(report, Shift):
                    self._observer.shift(report)
                elif isinstance(report, Stats):
                    stats = report
                elif isinstance(report, m.Done):
                    awaited.discard(report.node)
            if stats is not None:  # a stage that was restarted meanwhile has nothing more to say
                awaited &= set(SINKS) - warden.ended()
                deadline = deadline if deadline == math.inf else max(deadline, ordered + _SAVING)
        if stats is not None:
            self._observer.finished(replace(stats, messages_rejected=warden.rejected() + links.rejected))

    def _reports(self, links: Links, warden: Warden, restarting: bool) -> list[Any]:
        reports = links.receive(_TICK)
        for report in reports:
            warden.hear(report)
            self._take(report)
        # Ctrl-C can reach a process before it has begun to ignore it.
        if not (self._failure or self._stop_requested) and (fault := warden.fault()):
            reports += self._last_words(links, _TICK)
            if not (self._failure or self._stop_requested):
                self._failure = warden.mend(*fault, restarting)
        return reports

    def _take(self, report: Any) -> None:
        if isinstance(report, m.Notice):
            self._observer.notice(report.text)
        elif isinstance(report, m.Closed):
            self.request_stop()
        elif isinstance(report, m.Failure):
            self._failure = self._failure or report.text

    def _last_words(self, links: Links, patience: float) -> list[Any]:
        """A node's last reports may arrive after its end."""
        gathered, deadline = [], time.monotonic() + patience
        while reports := links.receive(max(deadline - time.monotonic(), 0)):
            self._take(reports[0])
            gathered += reports
        return gathered
