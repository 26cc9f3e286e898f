"""What `ciftn rx` shows of packets as they come: the status line, the log and the report."""

import math
import os
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ciftn import InputError
from ciftn.iq.pipes import writing
from ciftn.packet.demodulator import Detection, Packet
from ciftn.support.arrays import Complexes
from ciftn.support.output import check_folder
from ciftn.transfer.packets.account import Account
from ciftn.transfer.packets.receiving import Progress, Watcher
from ciftn.transfer.receive import Receiving

from . import packet_log
from .console import live

_LEVEL_SAMPLES = 1 << 12
_IDLE_SECONDS = 1.0
_QUIET_SAMPLES = 1 << 22
"""A file that is no longer than this is done before a status line would be of use."""


def _refuse_unwritable(path: Path) -> None:
    """The report is written last, which may be days from now."""
    check_folder(path.parent)
    existing = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


class Onlooker(Watcher):
    def __init__(
        self, receiving: Receiving, log_path: Path | None, report: Path | None, stack: ExitStack
    ) -> None:
        """The log and the status line stay open until `stack` closes."""
        self._receiving, self._report_path = receiving, report
        if report:
            _refuse_unwritable(report)
        self._log = stack.enter_context(writing(log_path, live=True)) if log_path else None
        if self._log:
            self._log.write(packet_log.HEADER)
        self._show = stack.enter_context(live(soon=0.5))
        self._latest_packet: Packet | None = None
        self._latest_samples: Complexes = np.empty(0, np.complex64)
        self._samples_came_at = -math.inf
        if receiving.recording.live:  # at once, before the slow import below
            self._show(self._status(Progress(Account())))
        self._report = None
        if report:
            from ciftn_sim.report.packets import PacketReport

            self._report = PacketReport(receiving.design, receiving.tuning, receiving.start)

    def on_detection(self, found: Detection) -> None:
        if isinstance(found, Packet):
            self._latest_packet = found
            self._write_row(found)
        if self._report:
            self._report.add_detection(found)

    def _write_row(self, packet: Packet) -> None:
        try:
            if self._log:
                self._log.write(packet_log.row(packet))
        except BrokenPipeError:  # whoever followed the log has gone, and the payload goes on
            self._log = None

    def on_samples(self, samples: Complexes, progress: Progress) -> None:
        if len(samples):
            self._latest_samples = samples[-_LEVEL_SAMPLES:]
            self._samples_came_at = time.monotonic()
            if self._report:
                self._report.add_samples(samples)
        if self._receiving.recording.live or progress.samples > _QUIET_SAMPLES:
            self._show(lambda: self._status(progress))

    def _status(self, progress: Progress) -> str:
        recording, tuning, account = (
            self._receiving.recording,
            self._receiving.tuning,
            progress.account,
        )
        offset = esn0 = "-"
        if packet := self._latest_packet:
            offset = tuning.in_words(tuning.offset + packet.cfo / tuning.step)
            esn0 = f"{packet.esn0_db:.1f} dB"
        failed = account.failed + account.bad_headers
        so_far = f"{progress.samples / 1e6:,.1f} MS"
        if not recording.live and recording.count:
            so_far = f"{progress.samples / (recording.count - self._receiving.start):.0%}"
        return (
            f"{so_far}: level {self._level()}, offset {offset}, Es/N0 {esn0}, "
            f"packets {account.good:,} good, {failed:,} failed"
        )

    def _level(self) -> str:
        if time.monotonic() - self._samples_came_at > _IDLE_SECONDS:
            return "- (no samples)"
        power = np.mean(abs(self._latest_samples.astype(complex)) ** 2)
        return f"{10 * math.log10(power):.1f} dBFS" if power else "silent"

    def write_report(self, summary: str) -> None:
        if self._report and self._report_path:
            page = self._report.page(self._receiving.recording.name, summary)
            with writing(self._report_path) as outlet:
                outlet.write(page)
