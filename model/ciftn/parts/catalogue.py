"""Our own parts, by the names that a spec gives them."""

import os
import re
from pathlib import Path

from ..errors import InputError
from . import ieee_802_11ad, ieee_802_11n
from .code import Code
from .code_files import read_code
from .constellation import Constellation
from .framing import Framing
from .nr import nr_code

PULSES = ("rrc", "gaussian")
"""`parts_of` makes each from the keys that set it."""

CONSTELLATIONS = {
    # Rotation and coordinate interleaving, (1) and (2), come to sending a QPSK point twice.
    "ci-ftn": Constellation("CI-FTN", levels=(1, -1), repeats=2, usual_tau=0.45),
    "qpsk": Constellation(
        "QPSK FTN", levels=(1, -1), repeats=1, usual_tau=0.9, nyquist_title="Nyquist QPSK"
    ),
}

CODES = {code.name: code for code in (*ieee_802_11ad.CODES, *ieee_802_11n.CODES)}
"""Those of 5G NR are too many to list, and `find_code` makes each from its name."""
CODES_IN_WORDS = (
    "ldpc-R with R of 1/2, 5/8, 3/4 or 13/16; wifi-N-R with N of 648, 1296 or 1944 and R of 1/2, "
    "2/3, 3/4 or 5/6; nr-K-N; or a .qc or .alist file"
)
_NR_NAME = re.compile(r"nr-([0-9]{1,6})-([0-9]{1,6})")

BURSTS = Framing(
    synchronises=False,
    cores=(),
    defaults=(),
    coded_detector=None,
    counts="BER",
    usual_error_rate=1e-4,
    usual_max_bits=10**8,
)
PACKETS = Framing(
    synchronises=True,
    cores=("modulator", "demodulator", "transceiver"),
    defaults=(("adc_bits", 12),),
    coded_detector="joint",
    counts="a packet loss of",
    usual_error_rate=0.01,
    usual_max_bits=2 * 10**7,
)
FRAMINGS = {"burst": BURSTS, "packet": PACKETS}

DETECTORS = {
    "paper": "ciftn.link.detectors.paper:PAPER",
    "pair": "ciftn.link.detectors.pair:PAIR",
    "trellis": "ciftn.link.detectors.trellis:TRELLIS",
    "joint": "ciftn.link.detectors.joint:JOINT",
}
"""Where each one's `DetectorForms` is, as an entry point would say. It is loaded on first use."""


def code_name(text: str) -> str | None:
    """In its one spelling, if the text has the form of a standard code's name."""
    name = text.strip().lower()
    return name if name in CODES or _NR_NAME.fullmatch(name) else None


def find_code(code: object) -> Code:
    """By its name or its file."""
    if isinstance(code, Code):
        return code
    if isinstance(code, str) and (name := code_name(code)):
        sizes = _NR_NAME.fullmatch(name)
        return nr_code(int(sizes[1]), int(sizes[2])) if sizes else CODES[name]
    # Unlike a Path's methods, these two never raise.
    if isinstance(code, str | os.PathLike) and os.path.exists(path := os.path.expanduser(code)):  # noqa: PTH110, PTH111
        return read_code(Path(path))
    if hasattr(code, "__len__") and not isinstance(code, str):
        raise InputError("a base matrix needs its Z: give Ldpc(base, z=...)")
    raise InputError(f"code = {code!r:.200} is no name and no file: it must be {CODES_IN_WORDS}")
