"""`Design`: everything that follows from a `Spec`."""

import math
from functools import cached_property
from typing import Any

from .errors import InputError
from .fixed.formats import Format
from .floor.choice import choose_detector, needs_no_trial, remedy
from .floor.trial import LOWEST_CODED_FLOOR, LOWEST_FLOOR, Floor, find_floor
from .ldpc.code import Ldpc
from .ldpc.decoder import DecoderDesign
from .link.detectors.base import DetectorDesign
from .link.detectors.link import Link
from .link.detectors.plugin import Plugin
from .link.matched_filter import FilterDesign
from .link.modulation import Modulation
from .link.rx import RxDesign
from .link.tx import fit_transmitter
from .packet.format import USUAL_BYTES
from .packet.modem import ModemDesign, check_for_modem
from .packet.payload import Decoding, Detecting, Payload
from .parts.plugins import HOW_TO_LOAD
from .parts.pulse import efficiency_in_words
from .spec import Spec
from .support.arrays import Floats
from .support.text import html_table

_UNCODED_EBN0_DB, _CODED_EBN0_DB = 8.4, 1
"""The converters' ranges allow for the noise at these. With no ISI, the first has a BER of 1e-4."""


class Design:
    """A spec's parts put together: every constant and format. Model and hardware both read it.

    `spec` is the spec with every automatic value filled in, so that it keeps its meaning
    when it is stored. It still knows which of its keys were asked for.

    If no detector of ours will do, the parts of the receiver raise `InputError` when they are used.
    """

    def __init__(self, spec: "Spec | Design | None" = None) -> None:
        spec = Spec() if spec is None else as_spec(spec)
        if (parts := spec.parts).framing.synchronises:
            check_for_modem(spec, Modulation(parts.pulse, parts.constellation))
        spec = spec.with_derived(**choose_detector(spec, Design))
        parts = spec.parts
        self.pulse, self.constellation = parts.pulse, parts.constellation
        self.framing, self.forms = parts.framing, parts.detector
        self.code = Ldpc(parts.code, iterations=spec.iterations) if parts.code else None
        _check_for_code(spec)
        self.modulation = modulation = Modulation(self.pulse, self.constellation)
        self.tx = fit_transmitter(spec, modulation, _adc_range(modulation, _UNCODED_EBN0_DB))
        # With no code, the ADC has the DAC's full scale, so no gain is needed between them. A coded
        # link runs in more noise, and its ADC needs more range.
        coded_range = _adc_range(modulation, _CODED_EBN0_DB) if self.code else 0
        automatic = max(self.tx.output.full_scale, coded_range)
        self.adc = Format(spec.adc_bits, spec.adc_full_scale or automatic)
        self.spec = spec.with_derived(
            dac_full_scale=self.tx.output.full_scale, adc_full_scale=self.adc.full_scale
        )
        self._rx: RxDesign | None = None
        self._decoder: DecoderDesign | None = None
        self.modem: ModemDesign | None = None
        self.plugin: Plugin | None = None
        """The detector, if it is a user's own."""
        if self.forms and self.forms.streaming:
            self._add_receiver(self.forms.streaming(spec, modulation))
        elif self.forms and not self.forms.is_absent:
            self.plugin = Plugin(spec, modulation, self.forms)
            self._add_receiver(self.plugin)
        elif self.framing.synchronises:
            self.require_receiver()

    def _add_receiver(self, detector: DetectorDesign) -> None:
        spec, modulation = self.spec, self.modulation
        may_sum = detector.uses_only_sums and modulation.symbols > 1
        if spec.filter_output == "pair" and not may_sum:
            raise InputError(
                "filter_output = pair is for CI-FTN, with a detector that uses only the pair sums; "
                "leave it out"
            )
        output = spec.filter_output or ("pair" if may_sum else "symbol")
        words = spec.filter_bits, self.adc, detector.input
        matched = FilterDesign.derive(modulation, *words, sums_pairs=output == "pair")
        self._rx = RxDesign(matched, detector)
        if self.code:
            isi = modulation.pair_isi if detector.leaves_isi else modulation.pair_isi[:1]
            self._decoder = DecoderDesign.derive(
                self.code, spec.llr_bits, detector.soft, isi, spec.decoder_nodes
            )
        if self.framing.synchronises:
            self.modem = ModemDesign.derive(spec, modulation, self.adc, self._payload(detector))
        self.spec = spec.with_derived(
            input_bits=detector.input.bits,
            coeff_bits=detector.coefficient.bits,
            full_scale=detector.input.full_scale,
            filter_output=output,
        )

    def _payload(self, detector: DetectorDesign) -> Payload:
        """A modem has one lane, whatever the other cores have."""
        spec = self.spec
        if self._decoder:
            decoding = Decoding(self._decoder, self.modulation.period, spec.clocks_per_sample)
            return decoding.checked() if spec.decoder_nodes else decoding.folded()
        return Detecting(type(detector)(spec.held().replace(lanes=1), self.modulation))

    @property
    def has_receiver(self) -> bool:
        """False if no detector was named, and each of ours would have an error floor.

        It is also False for a stored spec whose plug-in is not here.
        """
        return self._rx is not None

    def require_receiver(self) -> RxDesign:
        if not self._rx and self.forms:
            raise InputError(self._lack_in_words)
        if not self._rx:
            raise InputError(
                f"at tau = {self.spec.tau:g}, {self._lack_in_words}. To have one all the same, "
                "name it, as in detector = trellis"
            )
        return self._rx

    def require_form(self, form: str) -> None:
        """For work that needs the detector's `bit_true` form, or its `core`."""
        self.require_receiver()
        assert self.forms
        self.forms.require(form)

    def has_form(self, form: str) -> bool:
        return self.has_receiver and bool(getattr(self.forms, form))

    @property
    def _lack_in_words(self) -> str:
        if self.forms:
            return f"the detector {self.forms.name!r} is a plug-in that is missing; {HOW_TO_LOAD}"
        lack = "none of our detectors is clear of an error floor on this spec"
        return f"{lack}; {remedy(self.spec, Design)}"

    @property
    def rx(self) -> RxDesign:
        return self.require_receiver()

    @property
    def filter(self) -> FilterDesign:
        return self.rx.filter

    @property
    def exact_filter(self) -> Floats:
        """The taps that `filter` rounds."""
        return self.modulation.pulses if self.filter.sums_pairs else self.pulse.h

    @property
    def detector(self) -> DetectorDesign:
        return self.rx.detector

    @property
    def link(self) -> Link:
        """What the detector's forms are told, to try them alone."""
        return self.detector.link

    @property
    def decoder(self) -> DecoderDesign | None:
        if self.code:
            self.require_receiver()
        return self._decoder

    @cached_property
    def floor(self) -> Floor | None:
        """The BER of the bit-true link with no noise; None if none is found."""
        self.require_receiver()
        if not self.has_form("bit_true") or needs_no_trial(self, Design):
            return None
        return find_floor(self)

    @property
    def floor_in_words(self) -> str:
        if not self.has_receiver:
            return f"There is no receiver, as {self._lack_in_words}."
        link = f"the {self.spec.detector} detector"
        if not self.has_form("bit_true"):
            return f"Nothing is known of an error floor, as {link} has no bit-true form."
        if self.code:
            link += " and its decoder"
        if not self.floor and self.plugin:
            return (
                f"With {link}, the patterns of bits that are hardest on ours show no error floor."
            )
        if not self.floor:
            lowest = LOWEST_CODED_FLOOR if self.code else LOWEST_FLOOR
            return f"With {link}, there is no error floor above a BER of {lowest:.0e}."
        return f"With {link}, {self.floor}; {remedy(self.spec, Design)}."

    def __repr__(self) -> str:
        return f"Design({self.spec!r})"

    def _repr_html_(self) -> str:
        about = f"{self.title} at tau = {self.spec.tau:g}, {self.pulse.title}"
        facts = [(about,), (f"Uncoded, {self.efficiency_in_words}",), (self.floor_in_words,)]
        words = ((name, each, f"{each.lsb:.4g}") for name, each in self.formats.items())
        return html_table(["Design"], facts) + html_table(["Word", "Format", "Step"], words)

    @property
    def title(self) -> str:
        """The modulation's name, in words."""
        return self.modulation.title

    @property
    def spectral_efficiency(self) -> float:
        """In bit/s/Hz, uncoded. For any pulse but the root raised cosine, it is the next."""
        return self.constellation.bits_a_symbol / (self.pulse.tau * self.pulse.bandwidth)

    @property
    def occupied_efficiency(self) -> float:
        """The same in the band that holds 99% of the pulse's power. Compare two pulses by this."""
        return self.constellation.bits_a_symbol / (self.pulse.tau * self.pulse.occupied_bandwidth)

    @property
    def efficiency_in_words(self) -> str:
        return efficiency_in_words(self.pulse, self.constellation.bits_a_symbol)

    @property
    def rate(self) -> float:
        """The share of the bits on the air that are information."""
        return self.code.rate if self.code else 1.0

    @property
    def payload_share(self) -> float:
        """`rate`; with packets, after the overhead of the usual size too."""
        return self.modem.rate(USUAL_BYTES) if self.modem else self.rate

    @property
    def tx_to_rx_gain(self) -> float:
        """The gain that belongs between the transmitter's port and the receiver's."""
        return self.tx.output.full_scale / self.adc.full_scale

    @property
    def tail_beats(self) -> int:
        """The waveform beats that a burst has beyond those of its symbols."""
        return -(-self.pulse.tail // self.spec.samples_per_clock)

    @property
    def rx_clocks_per_beat(self) -> int:
        """`ciftn_rx` is folded only if a beat is one sample."""
        return self.spec.clocks_per_sample if self.spec.samples_per_clock == 1 else 1

    @property
    def formats(self) -> dict[str, Format]:
        """Each word of the link, in the order that the signal meets them."""
        formats = {"pulse": self.tx.coefficient, "dac": self.tx.output, "adc": self.adc}
        if not self.has_receiver:
            return formats
        return formats | {
            "filter": self.filter.coefficient,
            "accumulator": self.filter.accumulator,
            "input": self.detector.input,
            "coeff": self.detector.coefficient,
            **({} if self.plugin else {"metric": self.detector.metric}),
            "soft": self.detector.soft,
            **(self.decoder.formats if self.decoder else {}),
        }

    def describe(self) -> dict[str, Any]:
        """The design as plain data, as `ciftn info --json` prints it."""
        coefficients = {"pulse": list(self.tx.table)}
        if self.has_receiver:
            coefficients |= {"filter": list(self.filter.taps), **self.detector.describe()}
            coefficients |= self.decoder.describe() if self.decoder else {}
        return {
            "spec": self.spec.model_dump(),
            "asked": list(self.spec.asked),
            **({"plugin": self.plugin.record} if self.plugin else {}),
            # Rounded, so that the last bits of a platform's sine do not reach a bundle.
            "amplitude": round(self.modulation.amplitude, 12),
            "spectral_efficiency": self.spectral_efficiency,
            "occupied_bandwidth": round(self.pulse.occupied_bandwidth, 4),
            "occupied_efficiency": round(self.occupied_efficiency, 5),
            "isi_taps": [round(float(tap), 12) for tap in self.pulse.g],
            "pulse_taps": len(self.pulse.h),
            "tx_to_rx_gain": self.tx_to_rx_gain,
            "floor": self.floor.describe() if self.has_receiver and self.floor else None,
            "formats": {name: format.describe() for name, format in self.formats.items()},
            "coefficients": coefficients,
        }


def as_spec(spec: Spec | Design) -> Spec:
    """For an argument of a public function, where a design will do for its spec."""
    if isinstance(spec, Design):
        return spec.spec
    if not isinstance(spec, Spec):
        raise InputError(f"{spec!r:.60} is not a Spec; make one, as in Spec(tau=0.5)")
    return spec


def as_design(design: Design | Spec) -> Design:
    """For an argument of a public function, where a spec will do for its design."""
    return design if isinstance(design, Design) else Design(as_spec(design))


def _check_for_code(spec: Spec) -> None:
    if not (code := spec.parts.code):
        if spec.decoder_nodes:
            raise InputError("decoder_nodes needs a code; give one, or leave it out")
    elif 2 * spec.lanes > min(code.z, code.k - 1):
        raise InputError(
            f"a beat of {2 * spec.lanes} bits is too wide for this code, with its Z of {code.z} "
            f"and its {code.k} bits of information; use fewer lanes"
        )


def _adc_range(modulation: Modulation, ebn0_db: float) -> float:
    """Three times the rms of signal and noise on a rail, at this Eb/N0 of the bits on the air.

    The signal's share falls with sps and the noise's does not, so the signal's peak alone
    would not do.
    """
    return round(3 * math.sqrt(1 / modulation.period + 0.5 / 10 ** (ebn0_db / 10)), 2)
