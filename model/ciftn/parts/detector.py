"""`DetectorForms`: a detector as a value. docs/own-parts.md says how to write one."""

import re
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from ..errors import InputError
from ..support.checks import number

NAME = re.compile(r"[a-z][a-z0-9_-]{0,31}")
FORMS = {"floating": "floating-point form", "bit_true": "bit-true form", "core": "core"}
"""In the order in which they are written, and each in words."""


def _not_loaded(*arguments: Any) -> None:
    raise LookupError("only the name of this detector is known")


@dataclass(frozen=True, eq=False)
class DetectorForms:
    """One detector, in up to three forms. Each is given the `Link` that it is to work on.

    `floating(y, link, sigma)` takes a burst's complex matched-filter samples, and gives a real
    number for each bit, negative for bit 1. `sigma` is sqrt(N0 / 2).

    `bit_true(words, link)` takes the same burst as integers of the format `link.input`, in columns
    of I and Q. It gives an integer of the format `link.soft` for each bit.

    `core(link)` gives an Amaranth component that equals `bit_true`. Its streams are those of
    `ciftn_hdl.detector_streams(link)`.

    `full_scale` is that of the input, for an uncoded spec that gives none.
    """

    name: str
    floating: Callable[..., Any]
    bit_true: Callable[..., Any] | None = None
    core: Callable[..., Any] | None = None
    full_scale: float = field(default=2.0, kw_only=True)
    label: str = field(default="", kw_only=True, repr=False)
    """What messages call it, if not its name."""
    _identity: str = field(default_factory=lambda: uuid.uuid4().hex, init=False, repr=False)
    """It stays the same on the way to a cluster's worker."""
    streaming: Any = field(default=None, init=False, repr=False)
    """Of one of ours: the class that has its arithmetic for chunks, and for many bursts at once.

    A copy by `dataclasses.replace` does not keep it, as the copy's forms may be others.
    """

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not NAME.fullmatch(self.name):
            raise InputError(
                f"a detector cannot be named {self.name!r:.60}: a name is a small letter, and then "
                "up to 31 small letters, digits, - and _"
            )
        for form in FORMS:
            function = getattr(self, form)
            if not callable(function) and (function is not None or form == "floating"):
                raise InputError(
                    f"the detector {self.title!r} has a {FORMS[form]} that cannot be called; give "
                    "a function, or an object with __call__"
                )
        if self.core and not self.bit_true:
            raise InputError(f"the detector {self.name!r} needs a bit_true form to check its core")
        number("full_scale", self.full_scale, 0.25, 8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DetectorForms) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"<the detector {self.name}>"

    def __str__(self) -> str:
        return self.name

    @property
    def title(self) -> str:
        return self.label or self.name

    @classmethod
    def absent(cls, name: str) -> Self:
        """A plug-in that something stored names, and that is not here."""
        return cls(name, _not_loaded)

    @property
    def is_absent(self) -> bool:
        return self.floating is _not_loaded

    def require(self, form: str) -> None:
        if not getattr(self, form):
            raise InputError(
                f"the detector {self.title!r} has no {FORMS[form]}, which this needs; give its "
                f"DetectorForms a `{form}`"
            )

    def streamed_by(self, arithmetic: type) -> Self:
        object.__setattr__(self, "streaming", arithmetic)
        return self
