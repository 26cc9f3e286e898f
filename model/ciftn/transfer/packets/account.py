"""What is known of a reception's packets, and what may be said of it."""

from dataclasses import dataclass, field

from ...packet.demodulator import BadHeader, Detection
from ...packet.format import VERSION
from ..outcome import Outcome


@dataclass
class Account:
    good: int = 0
    failed: int = 0
    """Packets that failed their CRC, or were cut short."""
    bad_headers: int = 0
    newer: str = ""
    """What to say, if any header was of a later version."""
    mean_esn0_db: float = 0.0
    """Over the packets with a good header."""
    mean_level_dbfs: float = 0.0
    """Over the good packets."""
    outcome: Outcome = field(default_factory=Outcome)

    def count(self, found: Detection) -> None:
        if isinstance(found, BadHeader):
            self.bad_headers += 1
            if found.newer_version and not self.newer:
                self.newer = (
                    f"Some packets are of version {found.newer_version}, which is newer than this "
                    f"receiver's, {VERSION}; upgrade ciftn"
                )
                self.outcome.report(self.newer)
            return
        self.good += found.ok
        self.failed += not found.ok
        self.mean_esn0_db += (found.esn0_db - self.mean_esn0_db) / (self.good + self.failed)
        if found.ok:
            self.mean_level_dbfs += (found.level_dbfs - self.mean_level_dbfs) / self.good

    def summary(self) -> str:
        outcome = self.outcome
        counts = [f"Packets: {self.good:,} good at an Es/N0 of {self.mean_esn0_db:.1f} dB"]
        if outcome.repeats:
            counts.append(f"{outcome.repeats:,} of them repeats")
        if outcome.files > 1:
            counts.append(f"in {outcome.files:,} files")
        if self.failed or self.bad_headers:
            counts.append(f"{self.failed + self.bad_headers:,} failed")
        if outcome.missing:
            counts.append(f"and at least {outcome.missing:,} missing")
        elif outcome.files == 1 and not outcome.faults and not outcome.has_bare_packets:
            counts.append("and none missing")
        sentences = [", ".join(counts), *outcome.sentences()]
        if outcome.has_bare_packets:
            sentences.append(
                "Packets with no record are written in the order of their numbers, and nothing "
                "checked that they are one file"
            )
        elif outcome.files > 1 and not outcome.faults:
            sentences.append("Each file is whole")
        return ". ".join(sentences)
