"""A name for each curve of some results, from what differs between them."""

from collections.abc import Sequence
from typing import Any

from ..ber.packets import IDEAL
from ..ber.result import BerResult

_NAMED_BY_VALUE = ("modulation", "detector", "code", "scheme", "pulse", "fading", "arith")


def _facts(result: BerResult, label: str, *, derived_too: bool) -> dict[str, Any]:
    sweep = result._sweep
    curve = sweep.curves[result._index(label)]
    facts: dict[str, Any] = curve.spec.in_brief()
    if not derived_too:
        shown = {"modulation", "tau", "detector", "code", "framing", "pulse", *curve.spec.asked}
        facts = {key: value for key, value in facts.items() if key in shown}
    if sweep.scheme != "ci-ftn":  # none of these applies to it
        facts = {k: v for k, v in facts.items() if k not in ("modulation", "detector")}
        facts |= {"scheme": sweep.scheme, "tau": result._tally.runner.pulse.tau}
    if label not in (curve.arith, IDEAL):
        facts["detector"] = label
    amounts = {k: v for k, v in curve.amounts.items() if k != "taps"}
    if "taps" in curve.amounts:
        amounts["channel"] = f"{len(curve.amounts['taps'])} taps"
    facts |= amounts | {"arith": "ideal synchronisation" if label == IDEAL else curve.arith}
    if derived_too:
        facts |= {"chain": sweep.chain, "method": sweep.method, "seed": sweep.seed}
        facts |= {"burst_bits": result.burst_bits, "packet_bytes": sweep.packet_bytes}
    return facts


def _in_words(key: str, value: Any) -> str:
    if key in _NAMED_BY_VALUE:
        return "uncoded" if (key, value) == ("code", "none") else str(value)
    name = "τ" if key == "tau" else key
    return f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"


def _labels(curves: Sequence[tuple[BerResult, str]], *, derived_too: bool) -> list[str]:
    facts = [_facts(result, label, derived_too=derived_too) for result, label in curves]
    every_value = [_facts(result, label, derived_too=True) for result, label in curves]
    keys = list(dict.fromkeys(key for each in facts for key in each))
    keys.sort(key=lambda key: key == "arith")
    differing = [key for key in keys if len({str(each.get(key)) for each in every_value}) > 1]
    return [
        ", ".join(_in_words(key, each[key]) for key in differing if key in each)
        for each in every_value
    ]


def labels_of(curves: Sequence[tuple[BerResult, str]]) -> list[str]:
    """Values that follow from others are named only if nothing else tells two curves apart."""
    labels = _labels(curves, derived_too=False)
    if len(set(labels)) < len(labels):
        labels = _labels(curves, derived_too=True)
    labels = [
        label or result.description for label, (result, _) in zip(labels, curves, strict=True)
    ]
    return [
        f"{label} ({labels[: n + 1].count(label)})" if labels.count(label) > 1 else label
        for n, label in enumerate(labels)
    ]
