"""`Spec`: the keys, their limits and their defaults."""

import difflib
import math
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    InstanceOf,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from ..errors import InputError
from ..parts.catalogue import CODES, CONSTELLATIONS, DETECTORS, FRAMINGS
from ..parts.code import MOST_Z, Code
from ..parts.detector import DetectorForms
from ..support.text import html_table, read_text
from . import code_key, detector_key, pulse_key, released, toml_file
from .pulse_key import tidy_pulse
from .spelling import tidy

if TYPE_CHECKING:
    from ..parts.parts import Parts

MAX_FILE_BYTES = 1 << 20
_USUAL_BT = 0.5

_CATALOGUED: dict[str, Collection[str]] = {
    "modulation": CONSTELLATIONS,
    "framing": FRAMINGS,
}
"""The keys that name a part."""

Lanes = Literal[1, 2, 4, 8, 16]


def _key(default: float | None, low: float, high: float, meaning: str) -> Any:
    return Field(default, ge=low, le=high, description=meaning)


def _usual_span(rolloff: float) -> int:
    """The tails of a pulse last as 1 / rolloff, so this cuts each as cleanly as the paper's."""
    return min(max(math.ceil(2.4 / rolloff - 1e-9), 8), 32)


class Spec(BaseModel):
    """A link and its hardware. Frozen; a bad key or value raises `InputError`.

    The keys that were given are `asked`. Every other value is derived from those: here if it has a
    plain default, and by `Design` if it is automatic, which reads as None until then.

    >>> Spec(tau=0.5, input_bits=5).replace(taps=4).input_bits
    5
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    modulation: str = Field("ci-ftn", description="what a pair of bits sends")
    tau: float = _key(0.45, 0.3, 1, "symbol spacing, in Nyquist periods T; 0.9 by default for qpsk")
    pulse: str | tuple[float, ...] = Field("rrc", description="the shape of a symbol")
    rolloff: float = _key(0.3, 0.05, 1, "roll-off of the root raised cosine")
    bt: float | None = _key(
        None, 0.1, 2, "the Gaussian's half-power frequency, in 1 / T; 0.5 if not given"
    )
    span: int = _key(8, 2, 32, "length of the pulse, in T; more by default below a roll-off of 0.3")
    sps: int = _key(2, 1, 16, "samples a symbol")
    detector: str | InstanceOf[DetectorForms] | None = Field(
        None, description="detection algorithm; by default the first that has no error floor"
    )
    taps: int = _key(8, 1, 32, "L, the one-sided ISI length of the paper's detector")
    states: Literal[4, 8, 16, 32] | None = Field(
        None, description="states of the trellis detector; by default enough to have no floor"
    )
    input_bits: int | None = _key(None, 2, 16, "word length of the detector's input")
    coeff_bits: int | None = _key(None, 2, 16, "word length of the detector's coefficients")
    soft_bits: int = _key(6, 1, 8, "word length of a soft bit")
    full_scale: float | None = _key(None, 0.25, 8, "full scale of the detector's input")
    pulse_bits: int = _key(13, 4, 18, "word length of the transmitter's pulse table")
    dac_bits: int = _key(10, 4, 16, "word length of the transmitter's output")
    dac_full_scale: float | None = _key(None, 0.1, 16, "full scale of the transmitter's output")
    adc_bits: int = _key(8, 2, 16, "word length of the receiver's input; 12 by default for packets")
    adc_full_scale: float | None = _key(None, 0.1, 16, "full scale of the receiver's input")
    filter_bits: int = _key(8, 3, 16, "word length of the matched filter's taps")
    filter_output: Literal["symbol", "pair"] | None = Field(
        None, description="what the matched filter gives; by default a pair's sum, if that will do"
    )
    lanes: Lanes = Field(1, description="pairs a beat on the bit and symbol ports")
    samples_per_clock: Literal[1, 2, 4, 8, 16, 32] = Field(
        1, description="samples a beat on the waveform ports"
    )
    clocks_per_sample: Literal[1, 2, 4, 8, 16] = Field(
        1, description="clocks that a receiver may spend on a sample; more make it smaller"
    )
    code: str | InstanceOf[Code] = Field("none", description="channel code")
    iterations: int = _key(20, 1, 50, "the most iterations that the decoder runs")
    llr_bits: int = _key(6, 4, 8, "word length of the decoder's LLRs; its messages have one more")
    decoder_nodes: int | None = _key(
        None, 1, MOST_Z, "the decoder's parallel units, a divisor of Z; more are faster, and larger"
    )
    framing: str = Field(
        "burst", description="bursts that something else aligns, or packets that the receiver finds"
    )
    radio: Literal["generic", "ad9361"] = Field(
        "generic", description="the transceiver's ADC words: MSB-aligned, or 12 bits in the low end"
    )
    name: str = Field(
        "ciftn",
        # Also a VHDL identifier, which rules out leading, trailing and doubled underscores.
        pattern=r"^[A-Za-z](_?[A-Za-z0-9])*$",
        max_length=32,
        description="prefix of every Verilog module",
    )

    def __init__(self, /, **keys: Any) -> None:
        known = type(self).model_fields
        keys = {k: value for k, value in tidy(keys).items() if value is not None or k not in known}
        if pulse_key.is_path(keys.get("pulse")):
            keys["pulse"] = pulse_key.taps_in(keys["pulse"])
        if "code" in keys:
            keys["code"] = code_key.code_value(keys["code"])
        if "detector" in keys:
            keys["detector"] = detector_key.detector_value(keys["detector"])
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0], keys)) from None

    @field_validator(*_CATALOGUED)
    @classmethod
    def _check_name(cls, name: str, about: ValidationInfo) -> str:
        if name not in _CATALOGUED[str(about.field_name)]:
            raise ValueError("it is not in the catalogue")
        return name

    @field_serializer("detector")
    def _by_name(self, detector: object) -> str | None:
        return None if detector is None else str(detector)

    @field_serializer("code")
    def _as_text(self, code: str | Code) -> str:
        return code.text if isinstance(code, Code) else code

    @model_validator(mode="after")
    def _check_keys_together(self) -> Self:
        constellation, framing = CONSTELLATIONS[self.modulation], FRAMINGS[self.framing]
        given = self.model_fields_set
        for key, default in (("tau", constellation.usual_tau), *framing.defaults):
            if key not in given:
                self.__dict__[key] = default
        if self.code != "none" and "detector" not in given:
            self.__dict__["detector"] = framing.coded_detector
        if self.detector == "joint" and self.code == "none":
            raise ValueError(
                "detector = joint undoes the ISI in the decoder; give it a code, such as ldpc-3/4"
            )
        self._check_pulse()
        self._check_lanes(constellation.repeats)
        return self

    def _check_lanes(self, symbols: int) -> None:
        """A beat of pairs must fill whole beats of samples.

        Otherwise two bursts of different lengths would fill the same number of waveform beats, and
        no receiver could tell which was sent.
        """
        period = symbols * self.sps
        fitting = [n for n in get_args(Lanes) if period * n % self.samples_per_clock == 0]
        if self.lanes in fitting:
            return
        if fitting and "lanes" not in self.model_fields_set:
            self.__dict__["lanes"] = fitting[0]
            return
        remedy = f"lanes = {fitting[0]} or more" if fitting else "an even sps, or fewer samples"
        raise ValueError(
            f"samples_per_clock = {self.samples_per_clock} must divide the {period * self.lanes} "
            f"samples of a beat of pairs, {symbols} x sps x lanes; use {remedy}"
        )

    def _check_pulse(self) -> None:
        if self.bt and self.pulse != "gaussian":
            raise ValueError("bt sets the Gaussian pulse; give pulse = gaussian, or leave it out")
        if self.pulse == "rrc":
            least_rate, of_what = 1 + self.rolloff, "1 + rolloff"
            if "span" not in self.model_fields_set:
                self.__dict__["span"] = _usual_span(self.rolloff)
        elif self.pulse == "gaussian":
            self.__dict__["bt"] = bt = self.bt or _USUAL_BT
            least_rate, of_what = 3 * bt, "3 bt"
        elif len(self.pulse) <= pulse_key.MOST_SYMBOLS * self.sps:
            return
        else:
            raise ValueError(
                f"at sps = {self.sps}, a pulse of {len(self.pulse)} taps is longer than the limit, "
                f"{pulse_key.MOST_SYMBOLS} symbols; give the sps that the taps were made for"
            )
        if self.sps / self.tau < least_rate - 1e-12:
            least_sps = math.ceil(least_rate * self.tau)
            raise ValueError(
                f"sps = {self.sps} aliases: sps / tau = {self.sps / self.tau:.3g} is below "
                f"{of_what} = {least_rate:.3g}; use sps = {least_sps} or more"
            )

    @property
    def parts(self) -> "Parts":
        """The values that its keys stand for."""
        from ..parts.parts import parts_of  # it loads NumPy

        return parts_of(self)

    @property
    def asked(self) -> dict[str, Any]:
        """The keys that were given, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}

    @property
    def derived(self) -> dict[str, Any]:
        """The other keys, as far as their values have been worked out."""
        return {k: v for k, v in self if v is not None and k not in self.model_fields_set}

    def replace(self, /, **keys: Any) -> Self:
        """A copy with these keys asked for too; None takes a request back.

        If that changes any value, all that was derived is worked out again.
        """
        return self._changed(self.asked, self.derived, tidy(keys))

    def with_derived(self, **values: Any) -> Self:
        """A copy with automatic values filled in. They do not count as asked for."""
        return self._of(self.asked, self.derived | values)

    def held(self) -> Self:
        """A copy in which every value counts as asked for, so that `replace` moves no other."""
        return type(self)(**dict(self))

    @classmethod
    def _of(cls, asked: Mapping[str, Any], derived: Mapping[str, Any]) -> Self:
        spec = cls(**{**derived, **asked})
        spec.model_fields_set.intersection_update(asked)
        return spec

    @classmethod
    def _changed(
        cls, asked: Mapping[str, Any], derived: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> Self:
        values = {**derived, **asked}
        is_same = all(values.get(key) == value for key, value in changes.items())
        return cls._of({**asked, **changes}, derived if is_same else {})

    @classmethod
    def from_stored(cls, values: Mapping[str, Any], asked: Collection[str] | None) -> Self:
        """From every value, and the keys among them that were asked for.

        Releases up to 0.3.0 did not store the second, so for their specs it is None.
        """
        values = tidy(values)
        if pulse_key.is_path(values.get("pulse")):
            raise InputError("a stored spec holds its pulse's taps, and cannot name a file")
        if code_key.is_path(values.get("code")):
            raise InputError(
                f"code = {values['code']!r:.60} is no name, and a stored spec names no file"
            )
        if "detector" in values:
            values["detector"] = detector_key.as_stored(values["detector"])
        spec = cls(**values)
        if asked is not None:
            values = released.FILTER_OUTPUT | values
        if asked is None and released.is_whole(values):
            asked = released.asked_keys({key: getattr(spec, key) for key in values})
            values = released.LATER_DEFAULTS | values
        if asked is None:
            return spec
        return cls._of({key: values[key] for key in values if key in asked}, values)

    @classmethod
    def load(cls, path: str | PathLike[str], /, **overrides: Any) -> Self:
        """Read a TOML file. Keys given here win over the file's, as with `replace`.

        A file of taps, or of a matrix, that it names is found from its own folder.
        """
        text = read_text(Path(path), MAX_FILE_BYTES)
        try:
            contents = toml_file.contents_of(text)
            asked, derived = contents.asked, contents.derived
            if pulse_key.is_path(asked.get("pulse")) and not asked["pulse"].startswith("~"):
                asked["pulse"] = tidy_pulse(Path(path).parent / asked["pulse"])
            if code_key.is_path(code := asked.get("code")) and not str(code).startswith("~"):
                asked["code"] = code_key.tidy_code(Path(path).parent / str(code))
            if contents.derived and "detector" in asked:
                asked["detector"] = detector_key.as_stored(asked["detector"])
            if "dac_full_scale" in derived:  # only a Design derives that
                derived = released.FILTER_OUTPUT | derived
            if contents.version == 1:
                with suppress(InputError):  # an override may be what mends the file
                    migrated = cls.from_stored(asked, None)
                    asked, derived = migrated.asked, migrated.derived
            return cls._changed(asked, derived, tidy(overrides))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        except InputError as error:
            if str(error).partition(" = ")[0] in overrides:
                raise  # the file is not at fault
            raise InputError(f"{path}: {error}") from None

    def in_brief(self) -> dict[str, str | float]:
        """For a reader: taps are counted, a matrix is named, and other pulses' keys left out."""
        values = self.model_dump(exclude_none=True)
        if self.pulse != "rrc":
            del values["rolloff"]
        if not isinstance(self.pulse, str):
            del values["span"]
            values["pulse"] = f"{len(self.pulse)} taps"
        return values | {"code": str(self.code)}

    def _repr_html_(self) -> str:
        rows = (
            (k, v, "asked" if k in self.asked else "derived") for k, v in self.in_brief().items()
        )
        return html_table(("Key", "Value", ""), rows)

    def to_toml(self) -> str:
        """The text of a file that `load` reads back, with what was derived in a table apart."""
        stored = self.model_dump()
        text = toml_file.text_of(
            *({key: stored[key] for key in of} for of in (self.asked, self.derived))
        )
        if isinstance(self.detector, DetectorForms):
            return f"# The detector {self.detector} is a plug-in.\n{text}"
        return text


def choices(key: str) -> tuple[Any, ...]:
    """The values of a key that takes one of a list."""
    if key == "detector":
        return tuple(DETECTORS)
    if key == "code":
        return (code_key.NONE, *CODES)
    if key in _CATALOGUED:
        return tuple(_CATALOGUED[key])
    field = Spec.model_fields[key]
    is_automatic = field.default is None
    return get_args(get_args(field.annotation)[0] if is_automatic else field.annotation)


def limits(key: str) -> str:
    """The values that a key accepts, in words."""
    field = Spec.model_fields[key]
    if key == "detector":
        return f"one of {', '.join(DETECTORS)}, or a plug-in's"
    if key == "pulse":
        return pulse_key.LIMITS
    if key == "code":
        return code_key.LIMITS
    if key == "name":
        return "a Verilog identifier: a letter, then letters, digits and single _, 32 at most"
    if not field.metadata:
        return "one of " + ", ".join(map(str, choices(key)))
    low, high = field.metadata
    kind = "a whole number" if field.annotation in (int, int | None) else "a number"
    return f"{kind} from {low.ge} to {high.le}"


def _explain(problem: Mapping[str, Any], keys: Mapping[str, Any]) -> str:
    if not problem["loc"]:
        return str(problem["ctx"]["error"])
    key = problem["loc"][0]
    if key in Spec.model_fields:
        return f"{key} = {keys[key]!r:.60} is not valid: it must be {limits(key)}"
    if isinstance(keys[key], dict):
        return f"a spec has no such table; remove the line [{key:.60}]"
    close = ["taps"] if key == "l" else difflib.get_close_matches(key, Spec.model_fields, n=1)
    hint = f"did you mean {close[0]}?" if close else "the keys are " + ", ".join(Spec.model_fields)
    return f"unknown key {key!r:.60}; {hint}"
