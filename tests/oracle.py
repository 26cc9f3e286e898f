"""The paper's equations, term by term, with its 1-based indices. Slow on purpose."""

import cmath
import math


def rotation(a):
    """Equation (1)."""
    return {n: a[n - 1] * cmath.exp(1j * math.pi / 4) for n in range(1, len(a) + 1)}


def interleaving(s):
    """Equation (2)."""
    return {
        n: complex(s[n].real, s[n + 1].real) if n % 2 else complex(s[n - 1].imag, s[n].imag)
        for n in s
    }


def quantize(value):
    return 1 if value >= 0 else -1


def equation_13(samples, g, zeta, taps):
    """The value inside quantize{} for each pair of one rail."""
    y = dict(enumerate(samples, start=1))
    a_hat, values = {}, []

    def G(row, column):
        return g[abs(row - column)] if abs(row - column) < len(g) else 0.0

    def sliced(n):
        return quantize(y[n]) if n in y else 0

    scale, L = zeta * math.sqrt(1 / 2), taps
    for k in range(1, len(y), 2):
        value = y[k] + y[k + 1]
        value -= scale * sum(a_hat.get(k - i, 0) * G(k, k - i) for i in range(1, L))
        value -= scale * sum(sliced(k + i) * G(k, k + i) for i in range(2, L + 1))
        value -= scale * sum(sliced(k + 1 + i) * G(k + 1, k + 1 + i) for i in range(1, L))
        value -= scale * sum(a_hat.get(k + 1 - i, 0) * G(k + 1, k + 1 - i) for i in range(2, L + 1))
        a_hat[k] = a_hat[k + 1] = quantize(value)
        values.append(value)
    return values
