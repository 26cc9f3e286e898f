"""`Sweep`: a BER measurement as asked for. It alone decides every count."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from ciftn import InputError, Spec
from ciftn.support.checks import choice, number, whole_number

from ..options import ARITHMETICS, CHAINS, MAX_POINTS, SCHEMES


@dataclass(frozen=True)
class Curve:
    label: str
    spec: Spec
    arith: str
    gain_db: float = 0.0
    """An error in the level at the receiver's input."""


@dataclass(frozen=True)
class Sweep:
    """Curves over one pulse. All of them, at all points, see the same bits and noise."""

    curves: tuple[Curve, ...]
    ebn0_db: tuple[float, ...]
    chain: str = "detector"
    errors: int = 1000
    """A point stops once each of its curves has this many."""
    max_bits: int = 10**8
    seed: int = 1
    scheme: str = "ci-ftn"
    block_bits: int | None = None
    """The size that a saved run began with; for a new run, it follows from `max_bits`."""

    def __post_init__(self) -> None:
        labels = [curve.label for curve in self.curves]
        if not labels or len(set(labels)) < len(labels):
            raise InputError("give at least one arith, and each of them once")
        for curve in self.curves:
            choice("arith", curve.arith, ARITHMETICS)
        choice("chain", self.chain, CHAINS)
        plain = self.chain == "detector" and all(curve.arith == "float" for curve in self.curves)
        if choice("scheme", self.scheme, SCHEMES) != "ci-ftn" and not plain:
            raise InputError(
                f"the scheme {self.scheme} has no fixed-point model; leave out arith and chain, "
                "or for QPSK in fixed point leave out the scheme and give modulation = qpsk"
            )
        whole_number("the count of Eb/N0 points", len(self.ebn0_db), 1, MAX_POINTS)
        for name, value in (
            ("ebn0_db", tuple(sorted({number("ebn0", x, -20, 60) for x in self.ebn0_db}))),
            ("errors", whole_number("errors", self.errors, 1, 10**15)),
            ("max_bits", whole_number("max_bits", self.max_bits, 1000, 10**15)),
            ("seed", whole_number("seed", self.seed, 0, 2**63)),
        ):
            object.__setattr__(self, name, value)

    @property
    def spec(self) -> Spec:
        return self.curves[0].spec

    def to_data(self) -> dict[str, Any]:
        curves = [asdict(curve) | {"spec": curve.spec.model_dump()} for curve in self.curves]
        data = asdict(self) | {"curves": curves, "ebn0_db": list(self.ebn0_db)}
        del data["block_bits"]
        return data

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        curves = tuple(Curve(**c | {"spec": Spec(**c["spec"])}) for c in data["curves"])
        return cls(**data | {"curves": curves})
