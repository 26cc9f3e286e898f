"""Which design a core is of, as one line of text.

The core's Verilog has that line as its parameter `DESIGN`, so that a bench can tell when its own
design is another. The line is the core's name, and then key=value for the core's behaviour and for
each key of the spec that can change its output.
"""

import hashlib
import re
from collections.abc import Mapping

from ..spec import Spec

PARAMETER = "DESIGN"

_SIGNAL = ("modulation", "tau", "pulse", "rolloff", "bt", "span", "sps")
_TRANSMITTER = ("pulse_bits", "dac_bits", "dac_full_scale")
_FILTER = ("adc_bits", "adc_full_scale", "filter_bits", "filter_output")
_DETECTOR = ("detector", "taps", "states", "input_bits", "coeff_bits", "soft_bits", "full_scale")
_DECODER = ("code", "iterations", "llr_bits")
_DEMODULATOR = (*_SIGNAL, *_FILTER, *_DETECTOR, *_DECODER, "clocks_per_sample", "decoder_nodes")
KEYS = {
    "tx": (*_SIGNAL, *_TRANSMITTER, "lanes", "samples_per_clock"),
    "detector": (*_SIGNAL, *_DETECTOR, "lanes"),
    "rx": (*_SIGNAL, *_FILTER, *_DETECTOR, "lanes", "samples_per_clock"),
    "encoder": ("code", "lanes"),
    "decoder": (*_SIGNAL, *_DETECTOR, *_DECODER, "lanes"),
    "modulator": (*_SIGNAL, *_TRANSMITTER, "code"),
    "demodulator": _DEMODULATOR,
    "transceiver": (*_DEMODULATOR, *_TRANSMITTER, "radio"),
}
"""By core, the keys that can change its output."""


def _as_word(value: object) -> str:
    """A user's own text or table would not do in source code, so its hash stands for it."""
    text = str(value)
    if re.fullmatch(r"[\w./+-]{1,24}", text, re.ASCII):
        return text
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def identity(spec: Spec, core: str, behaviour: Mapping[str, int]) -> str:
    """`spec` is a design's, with every value filled in."""
    stored = spec.model_dump()
    values = {**behaviour, **{key: stored.get(key) for key in KEYS[core]}}
    words = (f"{key}={_as_word(value)}" for key, value in values.items() if value is not None)
    return " ".join([core, *words])


def core_of(line: str) -> str:
    return line.strip().partition(" ")[0]


def difference(of_verilog: str, of_model: str) -> str | None:
    """In words; or None. A key that only one of the two has is of a later release."""
    if core_of(of_verilog) != core_of(of_model):
        return f"it is of {core_of(of_verilog)!r:.40}, and the model is of {core_of(of_model)!r}"
    verilog, model = (dict(re.findall(r"(\w+)=(\S+)", line)) for line in (of_verilog, of_model))
    differences = [
        f"{key} is {verilog[key]} in the Verilog and {value} in the model"
        for key, value in model.items()
        if verilog.get(key, value) != value
    ]
    return "; ".join(differences) or None
