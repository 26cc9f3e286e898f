"""The word lengths that affect BER, and the full scales that go with them."""

from dataclasses import dataclass

from ciftn import Design, InputError, Spec


@dataclass(frozen=True)
class Word:
    key: str
    source: str
    """What its share of the loss is called."""
    lengths: range
    """The lengths worth scanning."""
    exact: int
    """A length at which it loses nothing."""
    full_scale: str | None = None
    """The key whose best value depends on this length."""


DETECTOR_WORDS = (
    Word("input_bits", "input", range(2, 9), 14, "full_scale"),
    Word("coeff_bits", "coefficients", range(3, 11), 14),
)
_CODED = (
    Word("soft_bits", "soft bits", range(2, 8), 8),
    Word("llr_bits", "the decoder's words", range(4, 8), 8),
)
WAVEFORM_WORDS = (
    Word("adc_bits", "ADC", range(3, 9), 14, "adc_full_scale"),
    Word("filter_bits", "filter taps", range(3, 10), 12),
    Word("dac_bits", "DAC", range(4, 9), 14),
    Word("pulse_bits", "pulse table", range(5, 12), 16),
)


def words_of(spec: Spec, chain: str) -> tuple[Word, ...]:
    return DETECTOR_WORDS + _CODED * bool(spec.parts.code) + WAVEFORM_WORDS * (chain == "waveform")


def with_keys(spec: Spec, keys: dict[str, float]) -> Spec:
    """`spec` with other words. Where it can, the DAC keeps the ADC's full scale."""
    spec = spec.held().replace(**keys)
    wanted = spec.adc_full_scale if "adc_full_scale" in keys else spec.dac_full_scale
    try:
        return Design(spec.replace(dac_full_scale=wanted)).spec
    except InputError:
        return Design(spec.replace(dac_full_scale=None)).spec
