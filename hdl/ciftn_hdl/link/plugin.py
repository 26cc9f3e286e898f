"""A plug-in's core, between two of our streams."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Signal, Value

from ciftn.link.detectors.plugin import Plugin

from ..parts.core import split
from ..parts.foreign import Foreign
from ..parts.pipeline import Pipeline
from ..parts.probes import probe
from ..parts.register_slice import register_slice
from .detector_streams import detector_streams


def _signals(detector: Plugin, core: Any, side: str) -> tuple[Signal, Signal, Signal]:
    """The payload, valid and ready of one of its streams."""
    wanted = detector_streams(detector.link)[side]
    if getattr(getattr(core, side, None), "signature", None) != wanted.signature:
        raise detector.refusal(
            f"has a core whose stream `{side}` is missing, or of the wrong shape; make it a "
            "wiring.Component that calls super().__init__(ciftn_hdl.detector_streams(link))"
        )
    port = getattr(core, side)
    return Value.cast(port.payload), port.valid, port.ready


def plugged_in(
    p: Pipeline, detector: Plugin, valid: Value, last: Value, words: Value, ready: Value
) -> tuple[Value, Value, Value, Value]:
    """From a stream of packed input words to a sink with `ready`.

    Gives the source's ready, and then the sink's valid, last and packed soft bits. A register slice
    follows the core, so that it may have any path from `o.ready` to `i.ready`.
    """
    core = detector.call("core", detector.link)
    in_payload, in_valid, in_ready = _signals(detector, core, "i")
    out_payload, out_valid, out_ready = _signals(detector, core, "o")
    inputs = {"in_payload": in_payload, "in_valid": in_valid, "out_ready": out_ready}
    outputs = {"in_ready": in_ready, "out_payload": out_payload, "out_valid": out_valid}
    p.m.submodules.plugin = Foreign(core, inputs, outputs, detector.refusal)
    p.ledger.about["plugin"] = f"The detector {detector.link.spec.detector}, which is a plug-in."
    soft_bits = split(out_payload[:-1], detector.soft.bits)
    probe(replace(p, block_name="plugin"), "soft_bit", [out_valid, out_ready], soft_bits)

    after = p.tagged("of_soft_bits").block("slice", "Registers the plug-in's output.")
    has_room, offering, offered = register_slice(after, out_valid, out_payload, ready)
    p.m.d.comb += [in_valid.eq(valid), in_payload.eq(Cat(words, last)), out_ready.eq(has_room)]
    return in_ready, offering, offered[-1], offered[:-1]
