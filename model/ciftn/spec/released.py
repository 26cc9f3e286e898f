"""The one migration of specs: releases up to 0.3.0 stored every key, whether asked for or not.

A value of theirs counts as asked for unless it is what that release would have filled in. The
defaults here are those releases', and must not follow today's.
"""

import math
from collections.abc import Mapping
from typing import Any

from ..parts.catalogue import CONSTELLATIONS

_FIRST_DEFAULTS = {
    "tau": 0.45,
    "rolloff": 0.3,
    "span": 8,
    "sps": 2,
    "detector": "paper",
    "taps": 8,
    "states": 16,
    "soft_bits": 6,
    "pulse_bits": 13,
    "dac_bits": 10,
    "adc_bits": 8,
    "filter_bits": 8,
    "lanes": 1,
    "samples_per_clock": 1,
    "code": "none",
    "name": "ciftn",
}
"""Every release stored all of these keys."""
FILTER_OUTPUT = {"filter_output": "symbol"}
"""That of any stored design that lacks the key."""
LATER_DEFAULTS: dict[str, Any] = {
    **FILTER_OUTPUT,
    "modulation": "ci-ftn",
    "clocks_per_sample": 1,
    "iterations": 20,
    "llr_bits": 6,
    "framing": "burst",
    "radio": "generic",
    "pulse": "rrc",
    "bt": None,
    "decoder_nodes": None,
}
"""A release that lacked one of these keys worked as if it had this value."""
_FULL_SCALES = {"paper": 1.5, "pair": 1.75, "trellis": 2.0}


def is_whole(keys: Mapping[str, Any]) -> bool:
    """Whether a release could have stored these keys. If not, a person wrote them."""
    return _FIRST_DEFAULTS.keys() <= keys.keys()


def asked_keys(stored: Mapping[str, Any]) -> list[str]:
    """Of a valid spec that is whole."""
    defaults = _defaults(LATER_DEFAULTS | dict(stored), is_first_release="modulation" not in stored)
    return [key for key, value in stored.items() if value not in (None, defaults[key])]


def _defaults(spec: Mapping[str, Any], *, is_first_release: bool) -> dict[str, Any]:
    """What each key would have been, had it alone been left out."""
    defaults: dict[str, Any] = _FIRST_DEFAULTS | LATER_DEFAULTS | {"input_bits": 6, "coeff_bits": 8}
    symbols = 1 if spec["modulation"] == "qpsk" else 2
    is_trellis, is_coded = spec["detector"] == "trellis", spec["code"] != "none"
    if symbols == 1:
        defaults |= {"tau": 0.9, "coeff_bits": 7 if spec["tau"] == 1 else 8}
    if spec["framing"] == "packet":
        defaults |= {"detector": "joint", "adc_bits": 12}
    if is_trellis and spec["lanes"] > 1 and not is_first_release:
        defaults["states"] = 4
    if is_trellis and spec["tau"] * symbols < 0.75:
        defaults |= {"input_bits": 7, "coeff_bits": 10}
    period, samples_per_clock = symbols * spec["sps"], spec["samples_per_clock"]
    defaults["lanes"] = samples_per_clock // math.gcd(period, samples_per_clock)
    defaults["full_scale"] = 2.5 if is_coded else _FULL_SCALES[spec["detector"]]
    defaults["dac_full_scale"] = _dac_full_scale(spec, period)
    dac_full_scale = spec.get("dac_full_scale") or defaults["dac_full_scale"]
    defaults["adc_full_scale"] = max(dac_full_scale, _three_rms(period, 1) if is_coded else 0)
    return defaults


def _three_rms(period: int, ebn0_db: float) -> float:
    return round(3 * math.sqrt(1 / period + 0.5 / 10 ** (ebn0_db / 10)), 2)


def _dac_full_scale(spec: Mapping[str, Any], period: int) -> float:
    """The usual one, unless the pulse's peak needed more."""
    usual = _three_rms(period, 8.4)
    if (spec.get("dac_full_scale") or 0) <= usual:
        return usual
    # These load numba, which a command does not wait for until its spec is known to be valid.
    from ..link.modulation import Modulation
    from ..link.tx import least_full_scale
    from ..parts.pulse import rrc_pulse

    pulse = rrc_pulse(spec["tau"], spec["sps"], spec["rolloff"], spec["span"])
    modulation = Modulation(pulse, CONSTELLATIONS[spec["modulation"]])
    return least_full_scale(modulation, spec["pulse_bits"], spec["dac_bits"], usual)
