"""What made a run's counts. A saved run goes on only if all of this is still the same.

Each entry is a revision, to be raised with any change in what a seed gives.
"""

from functools import lru_cache
from typing import Any

from ciftn import Design, DetectorForms, Spec
from ciftn.beats import decoder_model, demodulator_model, revision_of
from ciftn.link.detectors.plugin import Plugin

from .rounds import STREAM
from .sweep import Sweep
from .tally import Tally

_FLOAT_DECODER, _AMPLIFIER = 2, 2
_IN_WORDS = {
    "stream": "other noise",
    "receiver": "another receiver",
    "float_decoder": "another floating-point decoder",
    "amplifier": "another model of the amplifier",
    "blocks": "shorter bursts, or fewer packets in a row",
    "mixed": "more than one receiver or noise",
}


def _last_core(spec: Spec) -> str | None:
    """A coded link's; None with no code."""
    if "demodulator" in spec.parts.framing.cores:
        return "demodulator"
    return "decoder" if spec.parts.code else None


def source_of(sweep: Sweep) -> dict[str, Any]:
    spec = sweep.spec
    uncoded = {"revision": revision_of("tx", "rx")}
    source: dict[str, Any] = {"stream": STREAM, "receiver": uncoded}
    if (core := _last_core(spec)) and Design(spec).has_receiver:
        model = demodulator_model if core == "demodulator" else decoder_model
        source["receiver"] = model(Design(spec)).behaviour
    is_min_sum = spec.detector == "joint" and sweep.scheme == "ci-ftn"
    if core and not is_min_sum and any(curve.arith == "float" for curve in sweep.curves):
        source["float_decoder"] = _FLOAT_DECODER
    if any(curve.impairments.backoff_db is not None for curve in sweep.curves):
        source["amplifier"] = _AMPLIFIER
    return source


def released_source(data: dict[str, Any], tally: Tally) -> dict[str, Any]:
    """That of a run.json of the versions 1 to 3, which recorded little of it."""
    source: dict[str, Any] = dict.fromkeys(source_of(tally.sweep), 1)
    source["stream"] = int(data.get("stream", 1))
    source["receiver"] = data.get("receiver") or {"revision": 1}
    if data["format_version"] < 3 and (core := _last_core(tally.sweep.spec)):
        from ciftn_hdl.bundle.behaviour import unrecorded_behaviour  # Amaranth is slow to import

        source["receiver"] = unrecorded_behaviour(Design(tally.sweep.spec).describe(), core)
    if data["block_bits"] != tally.runner.whole_block_bits:
        source["blocks"] = "cut to fit max_bits"
    if data.get("earlier"):
        source["mixed"] = data["earlier"]
    return source


def difference_in_words(theirs: dict[str, Any], ours: dict[str, Any]) -> str:
    differing = (key for key in theirs | ours if theirs.get(key) != ours.get(key))
    return " and ".join(_IN_WORDS.get(key, f"another {key}") for key in differing)


def plugins_of(sweep: Sweep) -> list[dict[str, str]]:
    """The record of each that its curves use. A run goes on only with the very same ones."""
    if sweep.scheme != "ci-ftn":
        return []
    specs = dict.fromkeys(curve.spec for curve in sweep.curves)
    return [plugin.record for spec in specs if (plugin := _plugin_of(spec))]


@lru_cache(maxsize=16)
def _plugin_of(spec: Spec) -> Plugin | None:
    """A bare function, which has only a label, is none."""
    forms = spec.detector
    return Design(spec).plugin if isinstance(forms, DetectorForms) and not forms.label else None
