"""When the min-sum decoder tests the syndrome. It stops if that is zero.

A *short* code's decisions fit in the hardware's registers, where all its checks are tested at once,
several times in an iteration. A *long* code's are in RAM. Those of each iteration's end are tested
beside the next iteration, a circulant at a time.
"""

from ..parts.code import Code

MOST_SHORT_BITS = 1024
CIRCULANTS_A_TEST = 10
"""At least so many lie between two tests of a short code's syndrome."""


def is_short(code: Code) -> bool:
    return code.length <= MOST_SHORT_BITS


def judged_layers(code: Code) -> list[bool]:
    """Whether the syndrome is tested after each layer. It always is after the last.

    A test costs the hardware some clocks, so a layer of few circulants shares one with the next.
    """
    judged = []
    circulants = 0
    for layer in code.layers:
        circulants += len(layer)
        judged.append(is_short(code) and circulants >= CIRCULANTS_A_TEST)
        if judged[-1]:
            circulants = 0
    return [*judged[:-1], True]
