"""What a design's words cost on one signal, with no need to know its bits.

Only errors near a decision's threshold change a bit, so clipping a sure value costs nothing. Let v
be the floating-point model's soft value, and e what rounding and clipping add to it, taken only
where |v| is under half its mean. Then

    cost = 10 log10(1 + variance of e / variance of |v|)

It stands in for the loss in Eb/N0, which a recording cannot give. A neighbour that the two models
decide differently is left out of e, as either is about as likely to be right.
"""

import math

import numpy as np
from scipy import stats

from ciftn import Design, FloatLink, Receiver
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.link.detectors.slicing import Slicing
from ciftn.link.floating import noise_sigma
from ciftn.packet.payload import Decoding
from ciftn.support.arrays import Array, Floats

from ..analysis.words import with_keys
from .signals import Signal, usual_ebn0_db
from .words import in_both, rails_of, traced

_LEAST_NEAR = 0.02
"""With next to no noise, this share of the values is taken for near all the same."""


def _as_sums(decoder: DecoderDesign, soft_bytes: Array) -> Floats:
    """The decoder's LLRs, back in the units of a pair sum."""
    llrs = decoder.llrs(soft_bytes.reshape(1, -1)).reshape(soft_bytes.shape)
    return np.asarray(llrs * (decoder.llr.lsb / decoder.gain))


def _from_coefficients(design: Design) -> float:
    """The variance of the ISI that their rounding leaves. A pass uses each on both sides."""
    detector = design.detector
    exact = detector.exact_coefficients
    errors = detector.coefficient.round(exact) * detector.coefficient.lsb - exact
    return float(np.sum(errors**2)) * (2 if isinstance(detector, Slicing) else 1)


def _least_noise(design: Design, level: float) -> float:
    """The variance of |v| where the link is meant to work. A cleaner signal is judged by that."""
    sigma = noise_sigma(usual_ebn0_db(design)) / math.sqrt(design.payload_share)
    mean, variance = stats.foldnorm.stats(1 / sigma)
    return max(float(level**2 * variance / mean**2), 1e-30)


class Cost:
    """For designs that differ from the first only in their words."""

    def __init__(self, design: Design, signal: Signal) -> None:
        self._signal = signal
        finest = Design(with_keys(design.spec, {"dac_bits": 14, "pulse_bits": 16}))
        ideal = signal.at_adc(finest)
        if design.modem:
            self._payload = traced(design, ideal, floating=True).get("payload")
        else:
            link = FloatLink(design)
            symbols = link.matched_filter(ideal)
            symbols = symbols[: len(symbols) - len(symbols) % design.modulation.symbols]
            self._symbols, self._metrics = rails_of(symbols), link.detect(symbols).reshape(-1, 2)

    def _of_burst(self, design: Design) -> tuple[Floats, Floats]:
        detector = design.detector
        inner = Receiver(design).inner_words(design.adc.to_port(self._signal.at_adc(design)))
        if "pair_sum" in inner:
            codes = inner["pair_sum"]
        else:  # a plug-in's
            codes = inner["symbol"].reshape(-1, detector.symbols, 2).sum(axis=1)
        exact = self._symbols.reshape(-1, detector.symbols, 2).sum(axis=1)
        errors = (codes + detector.symbols / 2) * detector.input.lsb - exact
        metrics = [codes for name, codes in inner.items() if name.startswith("metric")]
        if design.decoder and metrics:
            soft_bytes = inner["soft_bit"] << 8 - detector.soft.bits
            errors += _as_sums(design.decoder, soft_bytes) - metrics[-1] * detector.metric.lsb
        return errors, self._metrics

    def _of_packets(self, design: Design) -> tuple[Floats, Floats] | None:
        assert design.modem
        fixed = traced(design, self._signal.at_adc(design)).get("payload")
        if not fixed or not (both := in_both(fixed, self._payload)) or not len(both[0]):
            return None
        payload, detector = design.modem.payload, design.detector
        exact = payload.as_sums(both[1])
        if isinstance(payload, Decoding):
            return _as_sums(payload.decoder, both[0]) - exact, exact
        codes = both[0] << detector.input.bits >> 8
        return (codes + 0.5) * detector.symbols * detector.input.lsb - exact, exact

    def in_db(self, design: Design) -> float | None:
        """None if the signal reaches no decision, as when no packet is found in it."""
        if not (found := self._of_packets(design) if design.modem else self._of_burst(design)):
            return None
        errors, sizes = found[0].ravel(), abs(found[1]).ravel()
        is_near = sizes <= max(sizes.mean() / 2, np.quantile(sizes, _LEAST_NEAR))
        added = np.var(errors[is_near]) + _from_coefficients(design)
        return 10 * math.log10(1 + added / max(np.var(sizes), _least_noise(design, sizes.mean())))
