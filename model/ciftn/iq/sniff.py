"""What the first bytes of a file look like. This is only ever advice, for a message."""

import re

import numpy as np

from .kinds import KINDS
from .words import Word

HEAD_BYTES = 1 << 20
_SIGNATURES = {
    "wav": rb"(RIFF|RF64)....WAVE",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB \d|(#[^\n]*\n)*# name: ",
    "blue": rb"BLUE(EEEI|IEEE)",
    "sigmf": rb".{257}ustar",
    "sigmf-meta": rb'\s*\{.{0,4096}"core:',
    "hex": rb"(//[^\n]*\n)*((0x)?[0-9a-fA-F]{8,}\r?\n){16}",
    "csv": rb"(\xef\xbb\xbf)?(?=[^\n]*\n[^\n]*\n)[\t\r\n -~]{256}",
}
_ALIKE = {("csv", "txt"), ("csv", "hex"), ("sigmf-meta", "sigmf-collection")}


def _roughness(head: bytes, word: Word) -> float:
    """The power of the steps over that of the samples: 2 for noise, and little if oversampled."""
    rails = word.decode(head).view(float).reshape(-1, 2)
    usable = (abs(rails) < 1e30).all(axis=1)
    rails = rails[usable]
    if len(rails) < 16 or usable.mean() < 0.9999 or not rails.std(axis=0).all():
        return np.inf
    return float((np.diff(rails, axis=0).var(axis=0) / rails.var(axis=0)).max())


def likely_format(head: bytes, *, raw: bool = True) -> str | None:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if not raw:
        return None
    # Read as any other type, a sampled signal is less smooth. Of equals, the first is taken.
    scores = {
        name: _roughness(head, kind) for name, kind in KINDS.items() if isinstance(kind, Word)
    }
    best = min(scores, key=lambda name: round(scores[name], 6))
    return best if scores[best] < 1.5 else None


def format_hint(head: bytes, taken_for: str | None = None, *, raw: bool = True) -> str:
    """Advice, unless the bytes look like nothing, or like what they were taken for."""
    likely = likely_format(head, raw=raw)
    kinds = [KINDS.get(name or "") for name in (likely, taken_for)]
    ours, theirs = (kind.dtype.str if isinstance(kind, Word) else kind for kind in kinds)
    if likely is None or ours == theirs or (likely, taken_for) in _ALIKE:
        return ""
    return f"its bytes look like {likely}: if they are, give --format {likely}"
