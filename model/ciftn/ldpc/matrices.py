"""The size of code that the encoder and the decoders are built for, and the syndrome's tests."""

from ..parts.code import Circulant

Z = 42
"""The side of a circulant, and so the bits in a column and the checks in a layer."""
COLUMNS = 16
"""Of a base matrix."""
CODEWORD_BITS = COLUMNS * Z
MOST_CHECKS_OF_A_BIT = 4
"""The largest column weight that a posterior has room for."""
CIRCULANTS_A_TEST = 10
"""At least so many lie between two tests of the syndrome."""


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
