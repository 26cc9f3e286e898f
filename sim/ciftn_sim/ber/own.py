"""A user's own detector, as a curve beside ours."""

import copy
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ciftn import InputError
from ciftn.link.modulation import Modulation
from ciftn.support.arrays import Array, Complexes, Floats

from .batches import batch_of, bursts_of

Detect = Callable[[Complexes, Floats, float], ArrayLike]

_threads = threading.local()


def _absent(y: Complexes, g: Floats, sigma: float) -> ArrayLike:
    raise LookupError("a copy of a result holds its counts, and not the detector")


@dataclass(frozen=True)
class OwnDetector:
    name: str
    function: Detect = field(compare=False)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Stays the same on its way to a cluster's worker."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise self._refusal("needs some text for its name")
        if not callable(self.function):
            raise self._refusal("cannot be called; give a function, or an object with __call__")

    def absent(self) -> "OwnDetector":
        """The same name without the user's function, which may not pickle."""
        return replace(self, function=_absent, identity=f"absent {self.identity}")

    def _refusal(self, problem: str) -> InputError:
        return InputError(f"the detector {self.name!r} {problem}")

    def _mine(self) -> Detect:
        """This thread's copy: two threads in one object could spoil each other's state."""
        copies: dict[str, Detect] = _threads.__dict__.setdefault("copies", {})
        if self.identity not in copies:
            try:
                copies[self.identity] = copy.deepcopy(self.function)
            except Exception as error:
                raise self._refusal(
                    f"cannot be copied for each thread ({error}); "
                    "wrap it in a function, and give jobs=1"
                ) from error
        return copies[self.identity]

    def _checked(self, result: Any, bits: int) -> Array:
        try:
            soft = np.asarray(result)
        except ValueError:
            soft = np.array(None)
        wanted = f"it must return {bits} real numbers, one for each bit, negative for bit 1"
        if soft.shape != (bits,) or soft.dtype.kind not in "if":
            found = f"{soft.dtype} of shape {soft.shape}" if soft.ndim else repr(result)[:40]
            raise self._refusal(f"returned {found}; {wanted}")
        if np.isnan(soft).any():
            raise self._refusal(f"returned NaN; {wanted}")
        if bits > 64 and soft.min() == 0 and np.isin(soft, (0, 1)).all() and soft.any():
            raise self._refusal(f"returned zeros and ones; {wanted}: return 1 - 2 * bits")
        return (
            soft.clip(-1e30, 1e30).astype(float) if soft.dtype.kind == "f" else soft.astype(float)
        )

    def detect(self, y: Floats, modulation: Modulation, sigma: float) -> Array:
        """A batch, one burst at a time."""
        function, softs = self._mine(), []
        for burst in bursts_of(y):
            symbols = burst.astype(float).view(complex)
            try:
                result = function(symbols, modulation.pulse.g.copy(), sigma)
            except Exception as error:
                raise self._refusal(f"raised {type(error).__name__}: {error}") from error
            softs.append(self._checked(result, 2 * len(symbols) // modulation.symbols))
        return batch_of(softs)
