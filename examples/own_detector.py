"""Your own detector beside ours, on the same noise: here, soft cancellation for QPSK FTN."""

import sys
from typing import Any

import numpy as np

from ciftn import Spec
from ciftn_sim import measure_ber, write_report


def soft_cancellation(y: Any, g: Any, sigma: float) -> Any:
    """y: one burst's matched-filter samples. g: ISI taps from g[0] = 1. sigma: sqrt(N0 / 2)."""
    neighbours = np.concatenate([g[:0:-1], [0], g[1:]])
    soft = y
    for _ in range(3):
        means = np.tanh(soft.real / sigma**2) + 1j * np.tanh(soft.imag / sigma**2)
        soft = y - np.convolve(means, neighbours)[len(g) - 1 :][: len(y)]
    return soft.view(float)  # I then Q of each symbol, negative for bit 1


result = measure_ber(
    Spec(modulation="qpsk", tau=0.85),
    [5, 6, 7, 8],
    arith=["float"],
    detectors={"soft cancellation": soft_cancellation},
)
print("Ours needs this much more:", result.loss_db(1e-3, "float", "soft cancellation"))
write_report(result, sys.argv[1] if len(sys.argv) > 1 else "build/own", at_ber=1e-3)
