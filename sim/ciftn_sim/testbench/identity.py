"""Whether our cores in a user's Verilog are of the bench's design."""

from collections.abc import Iterator
from typing import Any

from cocotb.handle import HierarchyArrayObject, HierarchyObject

from ciftn import Design
from ciftn.beats.identity import PARAMETER, core_of, difference
from ciftn_hdl.cores import core_identity


def _text(parameter: Any) -> str:
    """One simulator gives a string as bytes, and another as a vector of bits."""
    value = parameter.value
    if hasattr(value, "to_bytes") and not isinstance(value, int):
        value = value.to_bytes(byteorder="big")
    return value.decode(errors="replace") if isinstance(value, bytes) else ""


def _instances(scope: Any, core: str) -> Iterator[tuple[str, str]]:
    """The path and the `DESIGN` of each of our cores of this kind, in the scope or below it."""
    if isinstance(scope, HierarchyObject) and hasattr(scope, PARAMETER):
        text = _text(scope[PARAMETER])
        if " revision=" in text:  # and so not a parameter of the user's own
            if core_of(text) == core:
                yield scope._path, text
            return
    for child in scope:
        if isinstance(child, HierarchyObject | HierarchyArrayObject):
            yield from _instances(child, core)


def other_design(scope: Any, design: Design, core: str) -> str | None:
    """If the scope holds that core, and none of them is of this design, a sentence on that."""
    of_model = core_identity(design, core)
    found = {path: difference(text, of_model) for path, text in _instances(scope, core)}
    if not found or not all(found.values()):
        return None
    path, how = next(iter(found.items()))
    return (
        f"{path} is of another design than the bench's model: {how}; give the bench "
        "Design(Spec.load(...)) of the spec.toml in that core's bundle"
    )
