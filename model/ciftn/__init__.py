"""The golden model of coordinate-interleaved faster-than-Nyquist signalling."""

from typing import TYPE_CHECKING

from .errors import CheckError, InputError
from .lazy import lazy_exports

if TYPE_CHECKING:
    from .design import Design
    from .detector import Detector
    from .floating import FloatLink, isi_free_ber
    from .ldpc.code import Ldpc
    from .recording.receive import receive_file
    from .recording.transmit import transmit_file
    from .rx import Receiver
    from .spec import Spec
    from .tx import Transmitter

__version__ = "0.1.0"

__all__ = [
    "CheckError",
    "Design",
    "Detector",
    "FloatLink",
    "InputError",
    "Ldpc",
    "Receiver",
    "Spec",
    "Transmitter",
    "isi_free_ber",
    "receive_file",
    "transmit_file",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "design": ["Design"],
        "detector": ["Detector"],
        "floating": ["FloatLink", "isi_free_ber"],
        "ldpc.code": ["Ldpc"],
        "recording.receive": ["receive_file"],
        "recording.transmit": ["transmit_file"],
        "rx": ["Receiver"],
        "spec": ["Spec"],
        "tx": ["Transmitter"],
    },
)
