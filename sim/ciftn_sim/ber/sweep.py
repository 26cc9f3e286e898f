"""`Sweep`: a BER measurement as asked for. It alone decides every count."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ciftn import Impairments, InputError, Spec
from ciftn.packet.format import MAX_BYTES, USUAL_BYTES
from ciftn.support.checks import choice, number, whole_number

from ..options import ARITHMETICS, CHAINS, MAX_POINTS, METHODS, SCHEMES

EBN0_RANGE_DB = -20, 60
MAX_BURST_BITS = 10**6


@dataclass(frozen=True)
class Curve:
    label: str
    spec: Spec
    arith: str
    impairments: Impairments = field(default_factory=Impairments)
    """The detector's chain has the gain alone."""

    @property
    def amounts(self) -> dict[str, Any]:
        """The impairments that change its counts. Packets draw those that are not stated.

        JSON has no complex numbers, so each tap is text, which `Impairments` takes too.
        """
        is_drawn = self.spec.parts.framing.synchronises
        amounts = self.impairments.stated() if is_drawn else self.impairments.given()
        if "taps" in amounts:
            amounts["taps"] = [str(tap) for tap in amounts["taps"]]
        return amounts


@dataclass(frozen=True)
class Sweep:
    """Curves over one pulse. If they are counted, all see the same bits and noise at all points."""

    curves: tuple[Curve, ...]
    ebn0_db: tuple[float, ...]
    chain: str = "detector"
    errors: int = 1000
    """A point stops once each of its curves has this many."""
    max_bits: int = 10**8
    seed: int = 1
    scheme: str = "ci-ftn"
    method: str = "count"
    packet_bytes: tuple[int, int] = (USUAL_BYTES, USUAL_BYTES)
    """The least and the most."""
    burst_bits: int | None = None
    """The information in each burst; None for the link's usual length."""
    added_db: tuple[float, ...] = ()
    """Those of `ebn0_db` that were not asked for, but added where a curve crosses its target."""
    stop_below: float | None = None
    """Once a point has ended with every curve below this rate, the later points are dropped."""
    block_bits: int | None = None
    """The bits of a block that a saved run counts; for a new run, they follow from `max_bits`."""

    def __post_init__(self) -> None:
        labels = [curve.label for curve in self.curves]
        if not labels or len(set(labels)) < len(labels):
            raise InputError("give at least one arith, and each name for a curve once")
        for curve in self.curves:
            choice("arith", curve.arith, ARITHMETICS)
        choice("chain", self.chain, CHAINS)
        choice("method", self.method, METHODS)
        plain = self.chain == "detector" and all(
            curve.arith == curve.label == "float" for curve in self.curves
        )
        if choice("scheme", self.scheme, SCHEMES) != "ci-ftn" and not plain:
            raise InputError(
                f"the scheme {self.scheme} has no fixed-point model; leave out arith, chain, "
                "impairments and detectors, "
                "or for QPSK in fixed point leave out the scheme and give modulation = qpsk"
            )
        asked_points = len(self.ebn0_db) - len(self.added_db)
        whole_number("the count of Eb/N0 points", asked_points, 1, MAX_POINTS)
        least, most = (whole_number("packet-bytes", n, 1, MAX_BYTES) for n in self.packet_bytes)
        for name, value in (
            ("packet_bytes", (min(least, most), max(least, most))),
            ("ebn0_db", tuple(sorted({number("ebn0", x, *EBN0_RANGE_DB) for x in self.ebn0_db}))),
            ("added_db", tuple(sorted(self.added_db))),
            ("errors", whole_number("errors", self.errors, 1, 10**15)),
            ("max_bits", whole_number("max_bits", self.max_bits, 1000, 10**15)),
            ("seed", whole_number("seed", self.seed, 0, 2**63)),
        ):
            object.__setattr__(self, name, value)
        if self.stop_below is not None:
            if self.method == "rare":
                raise InputError(
                    "method = rare reaches all its points at once; leave out stop-below"
                )
            number("stop-below", self.stop_below, 1e-15, 0.5)
        if self.burst_bits is not None:
            if self.method == "rare":
                raise InputError("method = rare is of an endless burst; leave out burst-bits")
            length = whole_number("burst_bits", self.burst_bits, 2, MAX_BURST_BITS)
            object.__setattr__(self, "burst_bits", length)

    @property
    def spec(self) -> Spec:
        return self.curves[0].spec

    def with_points(self, added_db: Collection[float]) -> Self:
        return replace(
            self, ebn0_db=(*self.ebn0_db, *added_db), added_db=(*self.added_db, *added_db)
        )

    def to_data(self) -> dict[str, Any]:
        data = {each.name: getattr(self, each.name) for each in fields(self)}
        del data["block_bits"]
        curves = [
            {
                "label": c.label,
                "spec": c.spec.model_dump(),
                "asked": list(c.spec.asked),
                "arith": c.arith,
                "impairments": c.amounts,
            }
            for c in self.curves
        ]
        return data | {"curves": curves, "ebn0_db": list(self.ebn0_db)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        curves = (
            Curve(
                c["label"],
                Spec.from_stored(c["spec"], c.get("asked")),
                c["arith"],
                Impairments(**c["impairments"]),
            )
            for c in data["curves"]
        )
        return cls(**data | {"curves": tuple(curves)})
