"""The base matrices of IEEE 802.11ad's four LDPC codes, n = 672.

Each entry stands for a 42 x 42 block of H: a dot for zeros, or else the identity with its ones
moved that many columns to the right. The information bits come first.
"""

from typing import NamedTuple

Z = 42
"""The side of a circulant, and so the bits in a column and the checks in a layer."""
COLUMNS = 16
"""Of a base matrix."""
CODEWORD_BITS = COLUMNS * Z
MOST_CHECKS_OF_A_BIT = 4
"""The largest column weight in any of the four codes."""
CIRCULANTS_A_TEST = 10
"""At least so many lie between two tests of the syndrome."""

BASE_MATRICES = {
    "ldpc-1/2": """
        40  . 38  . 13  .  5  . 18  .  .  .  .  .  .  .
        34  . 35  . 27  .  . 30  2  1  .  .  .  .  .  .
         . 36  . 31  .  7  . 34  . 10 41  .  .  .  .  .
         . 27  . 18  . 12 20  .  .  . 15  6  .  .  .  .
        35  . 41  . 40  . 39  . 28  .  .  3 28  .  .  .
        29  .  0  .  . 22  .  4  . 28  . 27  . 23  .  .
         . 31  . 23  . 21  . 20  .  . 12  .  .  0 13  .
         . 22  . 34 31  . 14  .  4  .  .  . 13  . 22 24
    """,
    "ldpc-5/8": """
        20 36 34 31 20  7 41 34  . 10 41  .  .  .  .  .
        30 27  . 18  . 12 20 14  2 25 15  6  .  .  .  .
        35  . 41  . 40  . 39  . 28  .  .  3 28  .  .  .
        29  .  0  .  . 22  .  4  . 28  . 27 24 23  .  .
         . 31  . 23  . 21  . 20  .  9 12  .  .  0 13  .
         . 22  . 34 31  . 14  .  4  .  .  .  .  . 22 24
    """,
    "ldpc-3/4": """
        35 19 41 22 40 41 39  6 28 18 17  3 28  .  .  .
        29 30  0  8 33 22 17  4 27 28 20 27 24 23  .  .
        37 31 18 23 11 21  6 20 32  9 12 29  .  0 13  .
        25 22  4 34 31  3 14 15  4  . 14 18 13 13 22 24
    """,
    "ldpc-13/16": """
        29 30  0  8 33 22 17  4 27 28 20 27 24 23  .  .
        37 31 18 23 11 21  6 20 32  9 12 29 10  0 13  .
        25 22  4 34 31  3 14 15  4  2 14 18 13 13 22 24
    """,
}

WATERFALL_DB = {"ldpc-1/2": 2.3, "ldpc-5/8": 2.8, "ldpc-3/4": 3.4, "ldpc-13/16": 4.0}
"""The Eb/N0 at which, with no ISI, a few frames in a thousand fail."""


class Circulant(NamedTuple):
    """Check r of its layer meets bit (r + shift) mod 42 of its column."""

    column: int
    shift: int


def layers_of(name: str) -> list[list[Circulant]]:
    """A code's circulants, layer by layer, in the order of their columns."""
    layers = []
    for line in BASE_MATRICES[name].strip().splitlines():
        entries = enumerate(line.split())
        layers.append([Circulant(column, int(shift)) for column, shift in entries if shift != "."])
    return layers


def judged_layers(layers: list[list[Circulant]]) -> list[bool]:
    """Whether the min-sum decoder tests the syndrome after each layer, and stops if it is zero.

    A test costs the hardware some clocks, so a short layer shares one with the next. The last
    layer always has one.
    """
    judged = []
    circulants = 0
    for layer in layers:
        circulants += len(layer)
        judged.append(circulants >= CIRCULANTS_A_TEST)
        if judged[-1]:
            circulants = 0
    return [*judged[:-1], True]
