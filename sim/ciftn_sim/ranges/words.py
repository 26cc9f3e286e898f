"""Each word of the chain on one signal, beside the same value in the floating-point model.

The floating-point receiver is given the very signal that the ADC is. So a word's error is all that
the receiver has rounded and clipped up to there.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ciftn import Design, FloatLink, Receiver, Spec, Transmitter
from ciftn.fixed.block import InnerWords
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.packet.payload import Decoding, Detecting
from ciftn.packet.trace import Series, words_of
from ciftn.support.arrays import Array, Bits, Complexes, Floats

from .signals import Signal

_TWOS_COMPLEMENT = ("sampling_time", "clock_rate")
"""The demodulator declares these unsigned, as it lets them wrap."""


@dataclass(frozen=True)
class Word:
    name: str
    verilog: str
    """The stem of its signals' names; nothing for a table of constants."""
    bits: int
    codes: Array
    compared: tuple[Array, Array] | None = None
    """Values that it stands for, and the floating-point model's, in the same units."""
    is_signed: bool = True
    wraps: bool = False
    is_symmetric: bool = False
    """It never takes the most negative code."""
    unused_at_top: int = 0
    """It saturates so many codes short of the highest."""


def rails_of(signal: Complexes) -> Floats:
    return np.ascontiguousarray(signal, complex).view(float).reshape(-1, 2)


def _word(
    design: Design, name: str, verilog: str, codes: Array, exact: Array, *, floored: bool = False
) -> Word:
    """A floored code stands for code + 1/2."""
    format = design.formats[name]
    return Word(name, verilog, format.bits, codes, ((codes + floored / 2) * format.lsb, exact))


def _constants(design: Design, name: str, exact: Floats) -> Word:
    return _word(design, name, "", design.formats[name].round(exact), exact)


def _of_transmitter(design: Design, bits: Bits) -> Iterator[Word]:
    yield _constants(design, "pulse", design.modulation.pair)
    codes = Transmitter(design).inner_words(bits)["sample"]
    yield _word(design, "dac", "sample", codes, rails_of(FloatLink(design).transmit(bits)))


def _of_detector(design: Design, inner: InnerWords, exact_metrics: Floats) -> Iterator[Word]:
    if len(exact := design.detector.exact_coefficients):
        yield _constants(design, "coeff", exact)
    if names := [name for name in inner if name.startswith("metric")]:
        yield _word(design, "metric", names[-1], inner[names[-1]], exact_metrics)


def _of_receiver(design: Design, signal: Complexes) -> Iterator[Word]:
    link, detector = FloatLink(design), design.detector
    inner = Receiver(design).inner_words(design.adc.to_port(signal))
    filtered = link.matched_filter(signal)
    symbols = filtered[: len(inner["soft_bit"]) * detector.symbols]
    metrics = link.detect(symbols).reshape(-1, 2)
    yield _word(design, "adc", "sample", inner["sample"], rails_of(signal), floored=True)
    yield _constants(design, "filter", design.exact_filter)
    if design.filter.sums_pairs:
        sums, output = detector.pair_sums(rails_of(symbols)), design.filter.output
        yield _word(design, "accumulator", "filtered", inner["filtered"], sums - output.lsb / 2)
        compared = (inner["pair_sum"] + 1) * output.lsb, sums
        yield Word("input", "pair_sum", output.bits, inner["pair_sum"], compared, unused_at_top=1)
    else:
        yield _word(design, "accumulator", "filtered", inner["filtered"], rails_of(filtered))
        yield _word(design, "input", "symbol", inner["symbol"], rails_of(symbols), floored=True)
    yield from _of_detector(design, inner, metrics)
    yield _word(design, "soft", "soft_bit", inner["soft_bit"], metrics, floored=True)
    if design.decoder:
        soft = inner["soft_bit"].ravel() << 8 - detector.soft.bits
        yield from _of_decoder(design.decoder, soft, metrics.ravel())


def _of_decoder(decoder: DecoderDesign, soft: Array, sums: Floats) -> Iterator[Word]:
    """Ranges are those as each frame stops, and errors those after one iteration.

    Later on, floating point's words grow without limit, and the two stop at different times.
    """
    if not (length := len(soft) - len(soft) % decoder.code.n):
        return
    llrs, step = decoder.llrs(soft[None, :length])[0], decoder.llr.lsb
    final = decoder.fixed_decoder(decoder.code.iterations).inner_words(llrs)
    early = decoder.fixed_decoder(1).inner_words(llrs)
    exact = decoder.float_decoder(1).inner_words((decoder.gain * sums[:length]).astype(np.float32))
    go_on = (early["iterations"] == 0) & (exact["iterations"] == 0)
    compared = {name: (early[name][go_on] * step, exact[name][go_on]) for name in decoder.formats}
    compared["llr"] = early["llr"] * step, exact["llr"]
    for name, format in decoder.formats.items():
        yield Word(name, name, format.bits, final[name], compared.get(name), is_symmetric=True)


@lru_cache(maxsize=4)
def _shapes(spec: Spec) -> dict[str, Any]:
    """Of the demodulator's probed signals, as the hardware declares them."""
    from ciftn_hdl.cores import CORES  # Amaranth is slow to import, and only packets need it
    from ciftn_hdl.verilog.netlist import Netlist

    netlist = Netlist(hardware := CORES["demodulator"].hardware(Design(spec)))
    values = (probe.staged.value for each in hardware.probes for probe in each.probes)
    return {netlist.names[value].removesuffix("_i"): value.shape() for value in values}


def in_both(fixed: Series, floating: Series | None) -> tuple[Array, Array] | None:
    """At the ticks or pairs at which both demodulators have it."""
    if floating is None or floating.values.dtype.kind != "f":  # the search is bit-true in both
        return None
    _, ours, theirs = np.intersect1d(fixed.at, floating.at, return_indices=True)
    return fixed.values[ours], floating.values[theirs]


def traced(design: Design, signal: Complexes, *, floating: bool = False) -> dict[str, Series]:
    assert design.modem
    stream = signal / design.adc.full_scale if floating else design.adc.to_port(signal)
    return words_of(design.modem, stream, floating=floating)


def _of_payloads(
    design: Design, fixed: dict[str, Series], floating: dict[str, Series]
) -> Iterator[Word]:
    assert design.modem
    payload = design.modem.payload
    if "payload" not in fixed or not (both := in_both(fixed["payload"], floating.get("payload"))):
        return
    soft, sums = both[0], payload.as_sums(both[1])
    if isinstance(payload, Decoding):
        codes = soft >> 8 - payload.decoder.soft.bits
        yield _word(design, "soft", "payload", codes, sums, floored=True)
        yield from _of_decoder(payload.decoder, soft.ravel(), sums.ravel())
    elif isinstance(payload, Detecting):
        detector = payload.detector
        inner = detector.inner_words(payload.as_symbols(soft))
        symbols = sums.repeat(detector.symbols, axis=0) / detector.symbols
        yield _word(design, "input", "sum_of_payload", inner["symbol"], symbols, floored=True)
        yield from _of_detector(design, inner, detector.detect_float(symbols))


def _of_demodulator(design: Design, signal: Complexes) -> Iterator[Word]:
    assert design.modem
    codes = design.adc.to_port(signal).astype(np.int64) >> 16 - design.adc.bits
    yield _word(design, "adc", "sample", codes, rails_of(signal), floored=True)
    taps, pair = design.modem.filter, design.modulation.pair
    values = np.array(taps.taps) * taps.coefficient.lsb
    yield Word("filter", "", taps.coefficient.bits, np.array(taps.taps), (values, pair))
    fixed, floating = traced(design, signal), traced(design, signal, floating=True)
    for name, series in fixed.items():
        if name == "payload":  # it is the equaliser's `soft`, for the pairs of a payload
            continue
        shape, wraps = _shapes(design.spec)[name], name == "phase"
        yield Word(
            "equalised" if name == "soft" else name,
            name,
            shape.width,
            series.values % (1 << shape.width) if wraps else series.values,
            in_both(series, floating.get(name)),
            is_signed=shape.signed or name in _TWOS_COMPLEMENT,
            wraps=wraps,
        )
    yield from _of_payloads(design, fixed, floating)


def words_on(design: Design, signal: Signal) -> list[Word]:
    """In the order that the signal meets them."""
    sent = [] if signal.bits is None else _of_transmitter(design, signal.bits)
    at_adc = signal.at_adc(design)
    if design.modem:
        return [*sent, *_of_demodulator(design, at_adc)]
    return [*sent, *_of_receiver(design, at_adc)]
