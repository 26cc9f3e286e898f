"""Which word to widen and which to cut, from running the same signal with other lengths."""

import math
from dataclasses import dataclass

from ciftn import Design, InputError

from ..analysis.spectra import Spectra
from ..analysis.words import Word as KeyedWord
from ..analysis.words import with_keys, words_of
from .cost import Cost

WORTH_DB = 0.02
"""A word is worth widening, or rescaling, for this much."""
NEGLIGIBLE_DB = 0.005
"""A word may be cut for as long as that adds less than this."""
_SCALES = (0.25, 0.5, 0.7, 1.4, 2, 4)
_MOST_RISE_DB = 3
"""Of a spectrum's stop band, as in `ciftn wordlength`."""


def keyed_words(design: Design) -> list[KeyedWord]:
    """Those whose keys change this design's receiver or transmitter."""
    unused = ("input_bits", "coeff_bits") if design.modem and design.code else ()
    return [word for word in words_of(design.spec, "waveform") if word.key not in unused]


@dataclass(frozen=True)
class Adviser:
    design: Design
    cost: Cost
    cost_db: float

    def _change_db(self, key: str, value: float) -> float:
        """Infinite for a design that cannot be."""
        try:
            cost = self.cost.in_db(Design(with_keys(self.design.spec, {key: value})))
        except InputError:
            return math.inf
        return math.inf if cost is None else cost - self.cost_db

    def _may_cut(self, key: str, bits: int) -> bool:
        """The BER does not see what a coarse DAC spills, or what coarse taps let in."""
        if self._change_db(key, bits) >= NEGLIGIBLE_DB:
            return False
        spectra, cut = Spectra(self.design.spec), with_keys(self.design.spec, {key: bits})
        return max(spectra.transmitter_rise_db(cut), spectra.filter_rise_db(cut)) <= _MOST_RISE_DB

    def _on_length(self, word: KeyedWord) -> str:
        bits = getattr(self.design.spec, word.key)
        if bits < word.exact and (saving := -self._change_db(word.key, word.exact)) > WORTH_DB:
            enough = (
                n
                for n in range(bits + 1, word.exact + 1)
                if saving + self._change_db(word.key, n) < WORTH_DB
            )
            return f"widen: {word.key} = {next(enough)}; it now costs about {saving:.2f} dB"
        if word.key == "llr_bits":  # it also sizes the messages, which the cost does not see
            return ""
        least = bits
        while least > word.lengths.start and self._may_cut(word.key, least - 1):
            least -= 1
        return f"cut: {word.key} = {least}" if least < bits else ""

    def _on_scale(self, key: str) -> str:
        now = getattr(self.design.spec, key)
        changes = {(value := round(now * by, 2)): self._change_db(key, value) for by in _SCALES}
        best = min(changes, key=changes.__getitem__)
        saving = -changes[best]
        return f"rescale: {key} = {best:g} saves about {saving:.2f} dB" * (saving > WORTH_DB)

    def on(self, word: KeyedWord) -> str:
        """Another full scale costs no logic, so that is tried first."""
        may_rescale = word.full_scale and not self.design.modem  # packets come at any level
        return (may_rescale and self._on_scale(str(word.full_scale))) or self._on_length(word)
