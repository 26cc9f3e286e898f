"""The bundle's test vectors. Integers and a hash only, so every machine writes the same ones."""

import hashlib

import numpy as np

from ciftn import Design
from ciftn.beats import Beats, CoreModel
from ciftn.beats.hex import hex_text
from ciftn.support.arrays import Array, Samples


def fixed_bytes(label: str, count: int) -> Array:
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(count), np.uint8)


def _air(sent: Samples) -> Samples:
    noise = fixed_bytes("noise", 4 * sent.size).view(np.int8).reshape(*sent.shape, 4).sum(axis=2)
    return np.asarray(np.clip(sent + 48 * noise, -32768, 32767), np.int16)


def input_bursts(design: Design, core: CoreModel) -> list[Array]:
    """A noisy link's bursts, short and long; then random words; then the two ends of the range."""
    if core.vectors:
        return core.vectors()
    port = core.input
    if core.packets:
        payloads = (fixed_bytes(f"bytes {n}", 8 * n) & 1 for n in (1, 45, 70))
        signals = [core.signal(bits.astype(np.uint8), _air) for bits in payloads]
        silence = [np.zeros((core.lag_beats, 2), np.int16)] if core.lag_beats else []
        return [port.pack(signal) for signal in signals + silence]
    sizes = (1, 2, 3, 5, max(256, 3 * core.frame_bits // (2 * design.spec.lanes)))
    payloads = (fixed_bytes(f"bits {n}", 2 * design.spec.lanes * n) & 1 for n in sizes)
    bursts = [port.pack(core.signal(bits.astype(np.uint8), _air)) for bits in payloads]
    raw = fixed_bytes("raw", 200 * port.bytes).reshape(-1, port.bytes)
    bursts += [raw[:1], raw]
    if port.format:
        signs = fixed_bytes("signs", 200 * 2 * port.count).reshape(-1, 2) & 1
        bursts.append(port.extremes(signs))
    return bursts


def vectors(design: Design, core: CoreModel) -> tuple[str, str]:
    """The input of a core, and the output that the model expects."""
    bursts = input_bursts(design, core)
    return hex_text(Beats.of_bursts(bursts)), hex_text(Beats.of_bursts(core.respond(bursts)))
