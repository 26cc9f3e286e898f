"""The layout of a stream that is like one of a core's two ports."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ciftn import Design, InputError
from ciftn.fixed.block import as_bits, as_samples, as_soft_bits
from ciftn.support.arrays import Array
from ciftn.support.checks import choice
from ciftn_hdl.cores import core_model, cores_of

from .beats import Layout, rows_of, words_of


def _as_bytes(values: Any) -> Array:
    if not isinstance(values, bytes | bytearray):
        raise InputError("a packet's payload must be bytes")
    return np.frombuffer(values, np.uint8)


_CONVERSIONS: dict[str, Callable[[Any], Array]] = {
    "bits": as_bits,
    "soft bits": as_soft_bits,
    "bytes": _as_bytes,
}


class CoreLayout(Layout):
    """`like` names the port, such as "rx.input"."""

    def __init__(self, design: Design | None, like: str) -> None:
        if not isinstance(design, Design):
            raise InputError(f"for a stream like {like}, the bench needs a Design")
        ports = [f"{core}.{side}" for core in cores_of(design) for side in ("input", "output")]
        self.design = design
        self.like = choice("port", like, ports)
        self.core, side = like.split(".")
        self.model = core_model(design, self.core)
        self.port = self.model.input if side == "input" else self.model.output
        self.endless = side == "input" and self.model.lag_beats > 0
        self.has_user = self.port.user
        super().__init__(self.port.width)

    def pack(self, values: Any, *, may_pad: bool) -> list[int]:
        if self.port.kind in _CONVERSIONS:
            items = _CONVERSIONS[self.port.kind](values)
        else:
            assert self.port.format
            items = as_samples(values, self.port.format)
        if len(items) % self.port.count and not may_pad:
            raise InputError(
                f"a burst that goes on must fill its beats, and {len(items)} values "
                f"are not a multiple of {self.port.count}"
            )
        return words_of(self.port.pack(items))

    def unpack(self, words: Sequence[int]) -> Any:
        values = self.port.unpack(rows_of(words, self.port.bytes))
        return values.tobytes() if self.port.kind == "bytes" else values.copy()

    def show(self, word: int) -> str:
        if self.port.kind == "bytes":
            return super().show(word)
        return f"{super().show(word)} = {self.unpack([word]).tolist()}"

    def silence(self) -> list[int]:
        return [0] * self.model.lag_beats if self.endless else super().silence()
