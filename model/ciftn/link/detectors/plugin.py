"""A user's detector, whose forms take one whole burst, as the rest of the model needs it."""

import copy
import hashlib
import threading
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import InputError
from ...fixed.block import InnerWords
from ...fixed.formats import PORT_BITS
from ...parts import sources
from ...parts.detector import FORMS, DetectorForms
from ...parts.plugins import failure_in_words
from ...support.arrays import Array, Complexes, Floats, Samples
from ..floating import Floating, noise_sigma
from ..modulation import Modulation
from .base import DetectorDesign, Run

if TYPE_CHECKING:
    from ...spec import Spec

UNSTATED_EBN0_DB = 10.0
"""The noise that a floating-point form is told of, where none is known."""
_PROBE_BITS, _PROBE_EBN0_DB = 2048, 4.0

_threads = threading.local()


class Plugin(DetectorDesign):
    """Its bit-true form gives soft bits, so those are its metrics."""

    takes_whole_bursts = True
    lookahead = 0

    def __init__(self, spec: "Spec", modulation: Modulation, forms: DetectorForms) -> None:
        self._forms, self.default_full_scale = forms, forms.full_scale
        super().__init__(spec, modulation)
        self.metric, self.soft_drop = self.soft, 0
        self.equation = (f"Detector: {forms.name}, which is a plug-in.",)

    @property
    def widest_bits(self) -> int:
        return self.worst_pair_sum.bit_length() + 1

    def describe(self) -> dict[str, Any]:
        return {}

    def refusal(self, problem: str) -> InputError:
        return InputError(f"the detector {self._forms.title!r} {problem}")

    def call(self, form: str, *arguments: Any) -> Any:
        """On this thread's copy, as two threads in one object could spoil each other's state."""
        self._forms.require(form)
        by_detector = _threads.__dict__.setdefault("copies", WeakKeyDictionary())
        copies = by_detector.setdefault(self, {})
        if form not in copies:
            try:
                copies[form] = copy.deepcopy(getattr(self._forms, form))
            except Exception as error:
                raise self.refusal(
                    f"cannot be copied for each thread ({error}); "
                    "wrap it in a function, and give jobs=1"
                ) from error
        try:
            return copies[form](*arguments)
        except Exception as error:
            raise self.refusal(f"raised {failure_in_words(error)}, in its {FORMS[form]}") from error

    def _one_for_each_bit(self, form: str, result: Any, bits: int) -> Array:
        """In columns of I and Q."""
        try:
            soft = np.asarray(result)
        except ValueError:
            soft = np.array(None)
        kinds, what = ("if", "real numbers") if form == "floating" else ("i", "signed integers")
        wanted = (
            f"its {FORMS[form]} must return {bits} {what}, one for each bit, negative for bit 1"
        )
        if soft.shape not in ((bits,), (bits // 2, 2)) or soft.dtype.kind not in kinds:
            found = f"{soft.dtype} of shape {soft.shape}" if soft.ndim else repr(result)[:40]
            raise self.refusal(f"returned {found}; {wanted}")
        if np.isnan(soft).any():
            raise self.refusal(f"returned NaN; {wanted}")
        return soft.reshape(-1, 2)

    def _in_floats(self, y: Complexes, sigma: float) -> Floats:
        result = self.call("floating", y, self.link, sigma)
        soft = self._one_for_each_bit("floating", result, 2 * len(y) // self.symbols)
        if soft.size > 64 and soft.min() == 0 and soft.max() == 1 and np.isin(soft, (0, 1)).all():
            raise self.refusal(
                "returned zeros and ones, and bit 1 must be negative; return 1 - 2 * bits"
            )
        return soft.astype(float).clip(-1e30, 1e30)

    def _in_words(self, samples: Samples) -> Array:
        words = samples.astype(np.int64) >> PORT_BITS - self.input.bits
        result = self.call("bit_true", words, self.link)
        soft = self._one_for_each_bit("bit_true", result, 2 * len(words) // self.symbols)
        low, high = self.soft.low, self.soft.high
        if len(outside := soft[(soft < low) | (soft > high)]):
            raise self.refusal(
                f"returned {outside[0]} from its bit-true form, and a soft bit runs from {low} to "
                f"{high}; clip it to link.soft.low and link.soft.high"
            )
        return soft.astype(np.int16)

    def detect_float(self, y: Floats) -> Floats:
        return self.detect_in_noise(y, noise_sigma(UNSTATED_EBN0_DB))

    def detect_in_noise(self, y: Floats, sigma: float) -> Floats:
        if not len(y):
            return y
        bursts = y.astype(float).view(complex).T
        return np.hstack([self._in_floats(burst.copy(), sigma) for burst in bursts])

    def words_between(self, samples: Samples, metric: Array) -> InnerWords:
        """They are the plug-in's own affair."""
        return {}

    def start_burst(self) -> Run:
        self._forms.require("bit_true")
        return self._whole_bursts

    def _whole_bursts(self, samples: Samples, pairs: int) -> Array:
        if not pairs:
            return np.empty((0, samples.shape[1]), np.int16)
        bursts = np.hsplit(samples, samples.shape[1] // 2)
        return np.hstack([self._in_words(burst) for burst in bursts])

    @cached_property
    def record(self) -> dict[str, str]:
        """What a bundle or a saved run keeps of it."""
        texts = b"".join(file.read_bytes() for file in sources.all_files(self._forms))
        return {
            "name": self._forms.name,
            "source": ", ".join(file.name for file in sources.main_files(self._forms)) or "Python",
            "fingerprint": hashlib.sha256(texts + self._answers()).hexdigest()[:16],
        }

    def _answers(self) -> bytes:
        """To one fixed burst. They show a change in a library, or in a parameter."""
        air, rng = Floating(self.link.modulation), np.random.default_rng(0)
        sent = air.transmit(rng.integers(0, 2, _PROBE_BITS))
        y = air.matched_filter(air.add_noise(sent, _PROBE_EBN0_DB, rng))
        # Half precision hides the last bits, in which two machines may differ.
        soft = self._in_floats(y.copy(), noise_sigma(_PROBE_EBN0_DB)).clip(-6e4, 6e4)
        answers = soft.astype("<f2").tobytes()
        if self._forms.bit_true:
            answers += self._in_words(self.input.to_port(y)).astype("<i2").tobytes()
        return answers
