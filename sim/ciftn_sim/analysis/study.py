"""Paired comparisons of many variants of one link, at one BER."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ciftn import CheckError, Spec

from ..ber.engine import run_sweep
from ..ber.result import BerResult
from ..ber.sweep import Curve, Sweep
from ..ber.tally import Tally
from ..ber.workers import Workers

Progress = Callable[[str, float], None]
"""Called with the name of a stage, and the share of it that is done."""

MAX_BITS = 10**11
_HIGHEST_DB = 20


@dataclass
class Study:
    spec: Spec
    chain: str
    at_ber: float
    seed: int
    workers: Workers
    progress: Progress
    _stages: int = 0

    def compare(
        self, stage: str, curves: Sequence[Curve], ebn0_db: Sequence[float], errors: float
    ) -> BerResult:
        """Run `curves` and "float" for the bits that give about `errors` errors at the target.

        They share their noise, and no other stage has that noise.
        """
        self._stages += 1
        bits = min(max(round(errors / self.at_ber, -5), 10**5), MAX_BITS)
        sweep = Sweep(
            (Curve("float", self.spec, "float"), *curves),
            tuple(round(point, 2) for point in ebn0_db),
            self.chain,
            # A point far above the target may stop early.
            errors=round(4 * errors),
            max_bits=int(bits),
            seed=(self.seed + (self._stages << 40)) % 2**63,
        )
        result = BerResult(tally := Tally(sweep))
        run_sweep(tally, self.workers, lambda: self.progress(stage, result.share_done))
        return result

    def locate(self) -> float:
        """The Eb/N0 at which floating point has the target BER, to about 0.1 dB."""

        def above(ebn0_db: float) -> bool:
            (point,) = self.compare("Finding the target BER", [], [ebn0_db], 400).points
            return point.errors > self.at_ber * point.bits

        low = -6.0
        while above(low + 2):
            low += 2
            if low >= _HIGHEST_DB:
                raise CheckError(
                    f"even floating point does not reach BER {self.at_ber:g} by {low:g} dB; "
                    "choose another detector, a larger tau or a higher BER"
                )
        for step in (1, 0.5, 0.25, 0.125):
            low += step * above(low + step)
        return low + 0.0625
