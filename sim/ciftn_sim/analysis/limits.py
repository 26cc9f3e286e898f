"""What a search for word lengths may not trade away: the keys that are held, and the spectra."""

from collections.abc import Callable, Collection, Sequence

from ciftn import Spec

from .spectra import Spectra
from .words import WAVEFORM_WORDS, with_keys

_LONGEST = {word.key: word.exact for word in WAVEFORM_WORDS}


class Limits:
    def __init__(self, spec: Spec, chain: str, hold: Collection[str], max_rise_db: float) -> None:
        """No spectrum may rise by over `max_rise_db` above that of `spec`."""
        self.hold, self.max_rise_db, self._spec = hold, max_rise_db, spec
        self.spectra = Spectra(spec) if chain == "waveform" else None

    def kept_by(self, spec: Spec) -> Spec | None:
        """`spec`, with its words lengthened as far as the spectra need; None if that cannot be."""
        kept: Spec | None = spec
        if self.spectra:
            kept = self._lengthened(spec, ["filter_bits"], self.spectra.filter_rise_db)
        if self.spectra and kept:
            words = ["dac_bits", "pulse_bits"]
            kept = self._lengthened(kept, words, self.spectra.transmitter_rise_db)
        # Short words may overflow a DAC's full scale, which `with_keys` then raises.
        is_held = all(getattr(kept, key, None) == getattr(self._spec, key) for key in self.hold)
        return kept if is_held else None

    def _lengthened(
        self, spec: Spec, keys: Sequence[str], rise_db: Callable[[Spec], float]
    ) -> Spec | None:
        """A bit at a time, on whichever of these words it helps most."""
        while rise_db(spec) > self.max_rise_db:
            longer = [
                with_keys(spec, {key: getattr(spec, key) + 1})
                for key in keys
                if key not in self.hold and getattr(spec, key) < _LONGEST[key]
            ]
            if not longer:
                return None
            spec = min(longer, key=rise_db)
        return spec
