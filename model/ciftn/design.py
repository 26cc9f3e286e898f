"""`Design`: everything that follows from a `Spec`."""

import math
from typing import Any

from .fixed.formats import Format
from .ldpc.code import Ldpc
from .ldpc.decoder import DecoderDesign
from .link.detectors import DETECTORS
from .link.matched_filter import FilterDesign
from .link.pulse import Pulse
from .link.rx import RxDesign
from .link.tx import fit_transmitter
from .modulation import MODULATIONS
from .packet.format import USUAL_BYTES
from .packet.modem import ModemDesign
from .spec import Spec

_UNCODED_EBN0_DB, _CODED_EBN0_DB = 8.4, 1
"""The converters' ranges allow for the noise at these. With no ISI, the first has a BER of 1e-4."""


class Design:
    """The pulse, the quantised constants and every format. Model and hardware both read it.

    `spec` is the spec with every automatic value filled in, so that it keeps its meaning
    when it is stored. It still knows which of its keys were asked for.
    """

    def __init__(self, spec: Spec | None = None) -> None:
        spec = spec or Spec()
        is_wide_trellis = spec.detector == "trellis" and spec.lanes > 1
        spec = spec.with_derived(
            detector=spec.detector or "paper", states=spec.states or (4 if is_wide_trellis else 16)
        )
        self.modulation = MODULATIONS[spec.modulation]
        self.pulse = Pulse(spec.tau, spec.rolloff, spec.span, spec.sps, self.modulation.symbols)
        self.detector = DETECTORS[str(spec.detector)](spec, self.pulse)
        self.tx = fit_transmitter(spec, self.pulse, _adc_range(self.pulse, _UNCODED_EBN0_DB))
        self.code = None if spec.code == "none" else Ldpc(spec.code, iterations=spec.iterations)
        isi = self.pulse.pair_isi if self.detector.leaves_isi else self.pulse.pair_isi[:1]
        self.decoder = (
            DecoderDesign.derive(self.code, spec.llr_bits, self.detector.soft, isi)
            if self.code
            else None
        )
        # With no code, the ADC has the DAC's full scale, so no gain is needed between them. A coded
        # link runs in more noise, and its ADC needs more range.
        coded_range = _adc_range(self.pulse, _CODED_EBN0_DB) if self.code else 0
        automatic = max(self.tx.output.full_scale, coded_range)
        adc = Format(spec.adc_bits, spec.adc_full_scale or automatic)
        self.filter = FilterDesign.derive(self.pulse, spec.filter_bits, adc, self.detector.input)
        self.rx = RxDesign(self.filter, self.detector)
        self.modem: ModemDesign | None = None
        if self.decoder and spec.framing == "packet":
            self.modem = ModemDesign.derive(spec, self.pulse, adc, self.decoder)
        self.spec = spec.with_derived(
            input_bits=self.detector.input.bits,
            coeff_bits=self.detector.coefficient.bits,
            full_scale=self.detector.input.full_scale,
            dac_full_scale=self.tx.output.full_scale,
            adc_full_scale=adc.full_scale,
        )

    def __repr__(self) -> str:
        return f"Design({self.spec!r})"

    @property
    def title(self) -> str:
        """The modulation's name, in words."""
        nyquist = self.spec.tau == self.modulation.nyquist_tau
        return "Nyquist " * nyquist + self.modulation.title.removesuffix(" FTN" * nyquist)

    @property
    def spectral_efficiency(self) -> float:
        """In bit/s/Hz, uncoded."""
        return 2 / self.pulse.symbols / (self.spec.tau * (1 + self.spec.rolloff))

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
        return self.tx.output.full_scale / self.filter.input.full_scale

    @property
    def tail_beats(self) -> int:
        """The waveform beats that a burst has beyond those of its symbols."""
        return -(-self.pulse.tail // self.spec.samples_per_clock)

    @property
    def formats(self) -> dict[str, Format]:
        """Each word of the link, in the order that the signal meets them."""
        return {
            "pulse": self.tx.coefficient,
            "dac": self.tx.output,
            "adc": self.filter.input,
            "filter": self.filter.coefficient,
            "accumulator": self.filter.accumulator,
            "input": self.detector.input,
            "coeff": self.detector.coefficient,
            "metric": self.detector.metric,
            "soft": self.detector.soft,
            **(self.decoder.formats if self.decoder else {}),
        }

    def describe(self) -> dict[str, Any]:
        """The design as plain data, as `ciftn info --json` prints it."""
        return {
            "spec": self.spec.model_dump(),
            "asked": list(self.spec.asked),
            # Rounded, so that the last bits of a platform's sine do not reach a bundle.
            "amplitude": round(self.pulse.amplitude, 12),
            "spectral_efficiency": self.spectral_efficiency,
            "isi_taps": [round(float(tap), 12) for tap in self.pulse.g],
            "pulse_taps": len(self.pulse.h),
            "tx_to_rx_gain": self.tx_to_rx_gain,
            "formats": {name: format.describe() for name, format in self.formats.items()},
            "coefficients": {
                "pulse": list(self.tx.table),
                "filter": list(self.filter.taps),
                **self.detector.describe(),
                **(self.decoder.describe() if self.decoder else {}),
            },
        }


def _adc_range(pulse: Pulse, ebn0_db: float) -> float:
    """Three times the rms of signal and noise on a rail, at this Eb/N0 of the bits on the air.

    The signal's share falls with sps and the noise's does not, so the signal's peak alone
    would not do.
    """
    return round(3 * math.sqrt(1 / pulse.period + 0.5 / 10 ** (ebn0_db / 10)), 2)
