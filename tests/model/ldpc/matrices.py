"""Seeded random codes, and any code's whole parity-check matrix."""

import numpy as np

from ciftn import Ldpc


def parity_checks(code):
    eye = np.eye(code.matrix.z, dtype=int)
    rows = code.matrix.base
    return np.block([[0 * eye if s < 0 else np.roll(eye, s, axis=1) for s in row] for row in rows])


def random_code(rng, z, columns, unsent=None):
    """Its parity is triangular or dual-diagonal. Up to two of its columns are not sent."""
    rows = int(rng.integers(3, max(columns // 2, 4) + 1))
    first = columns - rows
    has_block = rng.random((rows, columns)) < rng.uniform(0.3, 0.9)
    has_block[rng.integers(rows, size=columns), np.arange(columns)] = True
    has_block[np.arange(rows), rng.integers(first, size=rows)] = True
    base = np.where(has_block, rng.integers(z, size=has_block.shape), -1)
    parity = base[:, first:]
    if rng.integers(2):
        parity[np.triu_indices(rows)] = -1
        parity[np.diag_indices(rows)] = rng.integers(z, size=rows)
    else:
        parity[:] = np.eye(rows, k=1) + np.eye(rows) - 1
        parity[[0, rows // 2, -1], 0] = (shift := rng.integers(z)), 0, shift
    if unsent is None:
        unsent = rng.choice(columns, rng.integers(3), replace=False)
    return Ldpc(base, z=z, unsent=unsent)
