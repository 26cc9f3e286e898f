"""The hardest patterns of bits, sent through the bit-true link with no noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..channel.gaussian import gaussian
from ..channel.noise import SymbolChannel, noisy_port
from ..link.floating import noise_sigma
from ..link.matched_filter import FilterBlock
from ..link.tx import TxBlock
from ..support.arrays import Array, Bits, Samples
from .patterns import RAILS, HardBits, alternating_bits

if TYPE_CHECKING:
    from ..design import Design

_BURSTS = RAILS // 2
_SLOTS_OF_EACH_KIND = 96
_HARD_BITS, _HARD_SHARE = 430_000, 0.72
"""A decoder mends any one run of bits. It is beaten by frames that alternate more than most."""
_CLOSER_LOOK = 16
"""How many times more bits are sent to measure a floor that is too low for the first look."""
_SURE_ERRORS, _FEWEST_ERRORS, _FEWEST_FRAMES = 1000, 30, 4

_FAINT_NOISE_DB, _MOST_IN_FAINT_NOISE = 24, 1e-9
"""Faint noise shows a link that only just escapes a floor. It may not escape on every pattern."""
_TRACE_OF_NOISE_DB = 60

LOWEST_FLOOR, LOWEST_CODED_FLOOR = 1e-8, 1e-7
"""Where no floor is found, there is none above this BER. docs/detectors.md has the evidence."""


@dataclass(frozen=True)
class Floor:
    ber: float
    upper_bound: bool = False
    """Whether the link is only known to be close to a floor, and any that it has is under `ber`."""

    def __str__(self) -> str:
        if self.upper_bound:
            return f"there may be an error floor, at a BER under {self.ber:.0e}"
        return (
            f"there is an error floor: however strong the signal, the BER is about {self.ber:.0e}"
        )

    def describe(self) -> dict[str, float | bool]:
        return {"ber": float(f"{self.ber:.1e}"), "upper_bound": self.upper_bound}


def _through_ideal_filters(design: "Design", bits: Bits) -> Samples:
    signal = SymbolChannel(design.modulation).signal(bits)
    return noisy_port(signal, signal, 0.0, 32768 / design.detector.input.full_scale)


def _through_whole_chain(design: "Design", bits: Bits, sigma: float = 0.0) -> Samples:
    symbols, rng = [], np.random.default_rng(0)
    for burst in range(_BURSTS):
        sent = TxBlock(design.tx)(bits[:, 2 * burst : 2 * burst + 2].ravel())
        at_adc = sent * np.float32(design.tx_to_rx_gain)
        if sigma:
            at_adc += gaussian(rng, sent.shape) * (sigma * 32768 / design.filter.input.full_scale)
        at_adc = np.floor(at_adc).clip(-32768, 32767)
        symbols.append(FilterBlock(design.filter)(at_adc.astype(np.int16)))
    return np.hstack(symbols)


def _metrics(design: "Design", bits: Bits) -> Iterator[Array]:
    """Of the detector alone, of the whole chain, and of that with a trace of noise.

    Where the bits alternate, the samples are near zero, and their signs turn on how the filters
    round. So either chain may have a floor that the other has not. And a DAC's levels may lie on
    the ADC's thresholds, where the least noise decides.
    """
    with_a_trace = partial(_through_whole_chain, sigma=noise_sigma(_TRACE_OF_NOISE_DB))
    for chain in (_through_ideal_filters, _through_whole_chain, with_a_trace):
        yield design.detector.start_burst()(chain(design, bits), len(bits))


def _wrong_by_frame(design: "Design", bits: int, share: float) -> Iterator[Array]:
    """For each chain, the share of each frame's information that is decoded wrongly.

    About so many bits are sent, in bursts of an even number of frames.
    """
    assert design.decoder
    code = design.decoder.code
    frames = 2 * _BURSTS * -(-bits // (2 * _BURSTS * code.n))
    information = alternating_bits(frames * code.k // 2, share, seed=0)
    by_burst = code.encode(information).reshape(_BURSTS, -1, 2)
    for metric in _metrics(design, np.hstack(list(by_burst))):
        soft = design.detector.soft_bits(metric).reshape(-1, _BURSTS, 2).transpose(1, 0, 2)
        decoded = code.information(design.decoder.decode(soft.reshape(_BURSTS, -1)).codewords)
        yield (decoded != information.reshape(frames, code.k)).mean(axis=1)


def decides_rightly(design: "Design") -> bool:
    """Whether the detector's own decisions are well clear of a floor, before any decoder."""
    hard = HardBits(design.modulation.pair_isi, _SLOTS_OF_EACH_KIND, seed=0)
    *exactly, with_a_trace = ((metric < 0) != hard.bits for metric in _metrics(design, hard.bits))
    if np.any(exactly) or hard.ber(with_a_trace) >= _MOST_IN_FAINT_NOISE:
        return False
    channel = SymbolChannel(design.modulation)
    signal = channel.signal(hard.bits)
    white = gaussian(np.random.default_rng(0), (channel.white_rows(len(signal)), RAILS))
    gain = 32768 / design.detector.input.full_scale
    samples = noisy_port(signal, channel.coloured(white), noise_sigma(_FAINT_NOISE_DB), gain)
    metric = design.detector.start_burst()(samples, len(hard.bits))
    return hard.ber((metric < 0) != hard.bits) < _MOST_IN_FAINT_NOISE


def decodes_rightly(design: "Design") -> bool:
    return not any(wrong.any() for wrong in _wrong_by_frame(design, _HARD_BITS, _HARD_SHARE))


def noiseless_errors(design: "Design", effort: int = 1, seed: int = 0) -> tuple[float, int]:
    """The BER of the detector's decisions on random bits, and the errors that it rests on."""
    hard = HardBits(design.modulation.pair_isi, effort * _SLOTS_OF_EACH_KIND, seed)
    by_chain = ((metric < 0) != hard.bits for metric in _metrics(design, hard.bits))
    return max((hard.ber(wrong), int(np.count_nonzero(wrong))) for wrong in by_chain)


def find_floor(design: "Design") -> Floor | None:
    """That of the worst of the chains, after any decoder."""
    if design.decoder:
        return None if decodes_rightly(design) else _counted_floor(design)
    if decides_rightly(design):
        return None
    ber, errors = noiseless_errors(design)
    if errors < _SURE_ERRORS:
        ber, errors = noiseless_errors(design, _CLOSER_LOOK, seed=1)
    return Floor(ber) if errors >= _FEWEST_ERRORS else Floor(1e-5, upper_bound=True)


def _counted_floor(design: "Design") -> Floor:
    """Of a coded link, from random frames."""
    for bits in (_HARD_BITS, _CLOSER_LOOK * _HARD_BITS):
        wrong = max(_wrong_by_frame(design, bits, 0.5), key=np.sum)
        if np.count_nonzero(wrong) >= _FEWEST_FRAMES:
            return Floor(float(wrong.mean()))
    return Floor(1e-4, upper_bound=True)  # as if ten frames had failed, with a tenth of their bits
