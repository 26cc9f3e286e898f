"""Our own parts, by the names that a spec gives them."""

from . import ieee_802_11ad
from .constellation import Constellation
from .framing import Framing

PULSES = ("rrc", "gaussian")
"""`parts_of` makes each from the keys that set it."""

CONSTELLATIONS = {
    # Rotation and coordinate interleaving, (1) and (2), come to sending a QPSK point twice.
    "ci-ftn": Constellation("CI-FTN", levels=(1, -1), repeats=2, usual_tau=0.45),
    "qpsk": Constellation(
        "QPSK FTN", levels=(1, -1), repeats=1, usual_tau=0.9, nyquist_title="Nyquist QPSK"
    ),
}

CODES = {code.name: code for code in ieee_802_11ad.CODES}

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
