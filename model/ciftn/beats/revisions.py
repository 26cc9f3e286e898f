"""Which release's cores the model describes. Bundles, saved runs and a register record that."""

CHANGES = {
    "tx": 0,
    "filter": 0,
    "detector": 0,
    "rx": 0,
    "encoder": 0,
    "decoder": 1,
    "modulator": 1,
    "demodulator": 1,
    "transceiver": 0,
}
"""Add one for a part, with any change that makes it give other output for the same spec."""

HOLDS = {
    "rx": ("filter", "detector"),
    "modulator": ("encoder", "tx"),
    "demodulator": ("filter", "decoder"),
    "transceiver": ("modulator", "demodulator"),
}
"""The parts that are built into each core."""


def revision_of(*parts: str) -> int:
    """Of these parts together. It counts from 1, and rises when they or any inside them change."""
    return 1 + sum(CHANGES[part] for part in _with_all_inside(*parts))


def _with_all_inside(*parts: str) -> set[str]:
    found = set(parts)
    for part in parts:
        found |= _with_all_inside(*HOLDS.get(part, ()))
    return found
