"""`Spec`: what the user asks for, validated."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, get_args

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError
from .modulation import MODULATIONS
from .support.text import read_text

FORMAT_VERSION = 1
MAX_FILE_BYTES = 65_536

_PACKET_DEFAULTS = {"detector": "joint", "adc_bits": 12}

Lanes = Literal[1, 2, 4, 8, 16]


def _key(default: float | None, low: float, high: float, meaning: str) -> Any:
    return Field(default, ge=low, le=high, description=meaning)


class Spec(BaseModel):
    """A link and its hardware. Frozen; a bad key or value raises `InputError`.

    >>> Spec(tau=0.5, input_bits=5).replace(taps=4).input_bits
    5
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    modulation: Literal["ci-ftn", "qpsk"] = Field("ci-ftn", description="what a pair of bits sends")
    tau: float = _key(0.45, 0.3, 1, "symbol spacing, in Nyquist periods T; 0.9 by default for qpsk")
    rolloff: float = _key(0.3, 0.05, 1, "roll-off of the root raised cosine")
    span: int = _key(8, 2, 32, "length of the pulse, in T")
    sps: int = _key(2, 1, 16, "samples a symbol")
    detector: Literal["paper", "pair", "trellis", "joint"] = Field(
        "paper", description="detection algorithm; joint by default for packets"
    )
    taps: int = _key(8, 1, 32, "L, the one-sided ISI length of the paper's detector")
    states: Literal[4, 8, 16, 32] = Field(
        16, description="states of the trellis detector; 4 by default with several lanes"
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
    lanes: Lanes = Field(1, description="pairs a beat on the bit and symbol ports")
    samples_per_clock: Literal[1, 2, 4, 8] = Field(
        1, description="samples a beat on the waveform ports"
    )
    clocks_per_sample: Literal[1, 2, 4, 8] = Field(
        1, description="clocks that the demodulator may spend on a sample; more make it smaller"
    )
    code: Literal["none", "ldpc-1/2", "ldpc-5/8", "ldpc-3/4", "ldpc-13/16"] = Field(
        "none", description="channel code"
    )
    iterations: int = _key(20, 1, 50, "the most iterations that the decoder runs")
    llr_bits: int = _key(6, 4, 8, "word length of the decoder's LLRs; its messages have one more")
    framing: Literal["burst", "packet"] = Field(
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
        keys = _tidy(keys)
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0], keys)) from None

    @model_validator(mode="after")
    def _check_keys_together(self) -> Self:
        modulation, given = MODULATIONS[self.modulation], self.model_fields_set
        if "tau" not in given:
            self.__dict__["tau"] = modulation.usual_tau
        if self.framing == "packet":
            if self.code == "none":
                raise ValueError("framing = packet needs a code, such as ldpc-3/4")
            self.__dict__.update({k: v for k, v in _PACKET_DEFAULTS.items() if k not in given})
        if self.detector == "joint" and self.code == "none":
            raise ValueError(
                "detector = joint undoes the ISI in the decoder; give it a code, such as ldpc-3/4"
            )
        if self.sps / self.tau < 1 + self.rolloff - 1e-12:
            raise ValueError(
                f"sps = {self.sps} aliases: sps / tau = {self.sps / self.tau:.3g} is below "
                f"1 + rolloff = {1 + self.rolloff:.3g}; use sps = 2 or more"
            )
        # Otherwise two bursts of different lengths would fill the same number of waveform
        # beats, and no receiver could tell which was sent.
        period = modulation.symbols * self.sps
        fitting = [n for n in get_args(Lanes) if period * n % self.samples_per_clock == 0]
        if self.lanes not in fitting:
            if "lanes" in given:
                raise ValueError(
                    f"samples_per_clock = {self.samples_per_clock} must divide the "
                    f"{period * self.lanes} samples of a beat of pairs, "
                    f"{modulation.symbols} x sps x lanes; use lanes = {fitting[0]} or more"
                )
            self.__dict__["lanes"] = fitting[0]
        # A wide trellis grows with the square of its states.
        if self.detector == "trellis" and self.lanes > 1 and "states" not in given:
            self.__dict__["states"] = 4
        return self

    def replace(self, /, **keys: Any) -> Self:
        """A copy with some keys changed."""
        return type(self)(**self.model_dump(exclude_unset=True) | _tidy(keys))

    @classmethod
    def load(cls, path: str | PathLike[str], /, **overrides: Any) -> Self:
        """Read a TOML file. Keys given here win over the file's."""
        text = read_text(Path(path), MAX_FILE_BYTES).replace("\N{NO-BREAK SPACE}", " ")
        # No key takes a list, so a comma between digits can only be a decimal comma.
        text = re.sub(r"(?m)^([^#=\n]+=\s*\"?\d+),(\d+\"?\s*(?:#.*)?)$", r"\1.\2", text)
        try:
            keys = _tidy(tomllib.loads(text))
            if not keys:
                raise InputError("it sets no keys; write lines such as `tau = 0.45`")
            version = str(keys.pop("format_version", FORMAT_VERSION))
            if version != str(FORMAT_VERSION):
                raise InputError(
                    f"format_version = {version}, and this release reads {FORMAT_VERSION}; "
                    "upgrade ciftn"
                )
            return cls(**keys | _tidy(overrides))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def to_toml(self) -> str:
        """The text of a file that `load` reads back."""
        keys = self.model_dump(exclude_none=True)
        return tomli_w.dumps({"format_version": FORMAT_VERSION} | keys)


def limits(key: str) -> str:
    """The values that a key accepts, in words."""
    field = Spec.model_fields[key]
    if key == "name":
        return "a Verilog identifier: a letter, then letters, digits and single _, 32 at most"
    if not field.metadata:
        return "one of " + ", ".join(map(str, get_args(field.annotation)))
    low, high = field.metadata
    kind = "a whole number" if field.annotation in (int, int | None) else "a number"
    return f"{kind} from {low.ge} to {high.le}"


def _tidy(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys and choices in their one spelling, whatever the case, dashes or quotes."""
    tidy: dict[str, Any] = {}
    for spelling, value in keys.items():
        key = re.sub(r"[-\s]", "_", spelling.strip().lower())
        if key in tidy:
            raise InputError(f"{key} is given twice; keep one")
        if isinstance(value, bool):
            value = str(value)  # pydantic would take True for 1
        elif isinstance(value, str) and key != "name":
            value = value.strip().lower()
            value = int(value) if re.fullmatch(r"[0-9]{1,9}", value) else value
        tidy[key] = value
    return tidy


def _explain(problem: Mapping[str, Any], keys: Mapping[str, Any]) -> str:
    if not problem["loc"]:
        return str(problem["ctx"]["error"])
    key = problem["loc"][0]
    if key in Spec.model_fields:
        return f"{key} = {keys[key]!r:.60} is not valid: it must be {limits(key)}"
    if isinstance(keys[key], dict):
        return f"a spec has no tables; remove the line [{key:.60}]"
    close = ["taps"] if key == "l" else difflib.get_close_matches(key, Spec.model_fields, n=1)
    hint = f"did you mean {close[0]}?" if close else "the keys are " + ", ".join(Spec.model_fields)
    return f"unknown key {key!r:.60}; {hint}"
