"""The golden model of coordinate-interleaved faster-than-Nyquist signalling."""

from typing import TYPE_CHECKING

from .errors import CheckError, InputError
from .support.lazy import lazy_exports

if TYPE_CHECKING:
    from .blocks import (
        Channel,
        Decoder,
        Demodulator,
        Detector,
        Encoder,
        FloatLink,
        Modulator,
        Receiver,
        Transmitter,
    )
    from .channel.impairments import Impairments
    from .design import Design
    from .ldpc.code import Ldpc
    from .link.detectors.link import Link
    from .link.floating import isi_free_ber
    from .parts.detector import DetectorForms
    from .parts.plugins import find_detector, load_plugin
    from .spec import Spec
    from .transfer.receive import receive_file
    from .transfer.transmit import transmit_file

__version__ = "0.4.0"

__all__ = [
    "Channel",
    "CheckError",
    "Decoder",
    "Demodulator",
    "Design",
    "Detector",
    "DetectorForms",
    "Encoder",
    "FloatLink",
    "Impairments",
    "InputError",
    "Ldpc",
    "Link",
    "Modulator",
    "Receiver",
    "Spec",
    "Transmitter",
    "find_detector",
    "isi_free_ber",
    "load_plugin",
    "receive_file",
    "transmit_file",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "channel.impairments": ["Impairments"],
        "blocks": [
            "Channel",
            "Decoder",
            "Demodulator",
            "Detector",
            "Encoder",
            "FloatLink",
            "Modulator",
            "Receiver",
            "Transmitter",
        ],
        "design": ["Design"],
        "ldpc.code": ["Ldpc"],
        "link.detectors.link": ["Link"],
        "parts.detector": ["DetectorForms"],
        "parts.plugins": ["find_detector", "load_plugin"],
        "link.floating": ["isi_free_ber"],
        "transfer.receive": ["receive_file"],
        "transfer.transmit": ["transmit_file"],
        "spec": ["Spec"],
    },
)
