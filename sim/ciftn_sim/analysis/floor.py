"""Whether a design has an error floor, found by trying it."""

import numpy as np

from ciftn import Spec
from ciftn.blocks import Receiver, Transmitter
from ciftn.channel.noise import add_noise
from ciftn.design import Design
from ciftn.fixed.formats import floor_to_port
from ciftn.ldpc.decoder import DecoderBlock
from ciftn.link.detectors import DETECTORS
from ciftn.link.floating import noise_sigma

_BITS = 1 << 19
# With no ISI the BER here is 9e-9, so a detector that is a thousand times worse has a floor.
_EBN0_DB = 12.0
"""Of a bit on the air."""
_FLOOR = 2e-5


def _trial_ber(design: Design) -> float:
    """The fixed-point link's BER on one seeded burst, at an Eb/N0 that should give no errors."""
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, _BITS, np.uint8)
    if design.code:
        bits = design.code.encode(bits[: _BITS // design.code.k * design.code.k])
    sent = Transmitter(design)(bits).ravel() * np.float32(design.tx.output.full_scale / 32768)
    received = add_noise(sent, rng.standard_normal(len(sent), np.float32), noise_sigma(_EBN0_DB))
    samples = floor_to_port(received, 32768 / design.filter.input.full_scale).reshape(-1, 2)
    soft = Receiver(design)(samples)
    decided = DecoderBlock(design.decoder)(soft).codewords.ravel() if design.decoder else soft < 0
    return float(np.mean(decided != bits))


def _remedy(spec: Spec) -> str:
    kept = spec.model_dump(exclude={"detector", "full_scale", "states"})
    for name in (name for name, kind in DETECTORS.items() if not kind.leaves_isi):
        if name != spec.detector and _trial_ber(Design(Spec(**kept, detector=name))) < _FLOOR:
            return f"detector = {name} has none"
    return "raise tau, taps, states or the word lengths"


def floor_warning(design: Design) -> str | None:
    """What to tell the user of a design whose detector has an error floor, or else None."""
    # Soft bits that suit a decoder make poorer decisions, and that is no floor.
    spec = design.spec if design.detector.leaves_isi else design.spec.held().replace(code="none")
    if (ber := _trial_ber(Design(spec))) < _FLOOR:
        return None
    remedy = "raise tau, or use a code of lower rate" if spec.code != "none" else _remedy(spec)
    if spec.code != design.spec.code:
        remedy += ", though the code may hide it"
    ebn0_db = _EBN0_DB - 10 * np.log10(Design(spec).rate)
    return (
        f"the {spec.detector} detector has an error floor on this spec (BER {ber:.0e} at "
        f"Eb/N0 = {ebn0_db:.3g} dB, tau = {spec.tau}); {remedy}"
    )
