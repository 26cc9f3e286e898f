"""The signals inside a core that co-simulation compares with the model. They add no logic."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from amaranth.hdl import Value

from ciftn.packet.trace import Trace
from ciftn.support.arrays import Array

from .arithmetic import Term
from .pipeline import Flow, Pipeline
from .staged import Staged


@dataclass(frozen=True)
class Probe:
    block: str
    name: str
    """The model's trace has the same."""
    staged: Staged
    place: int = 0
    count: int = 1
    """It is word `place` of the `count` that each item has."""
    shift: int = 0
    """It lacks so many low bits, which are always 0."""


@dataclass
class Probes:
    """Those of one pipeline."""

    item: str
    """What moves through it, such as a tick."""
    moves: Sequence[Value]
    """All of these are high in each clock that is a stage, or else `lag` clocks before it."""
    delay: int = 0
    """The model's item n is at stage 0 when the pipeline has moved n + `delay` times."""
    lag: int = 0
    probes: list[Probe] = field(default_factory=list)

    def add(self, block: str, **signals: Staged | tuple[Staged, ...]) -> None:
        """A pair of signals becomes two probes, whose names end in _i and _q."""
        for name, given in signals.items():
            if isinstance(given, Staged):
                self.probes.append(Probe(block, name, given))
            else:
                rails = zip("iq", given, strict=True)
                self.probes += [Probe(block, f"{name}_{rail}", each) for rail, each in rails]


Model = Callable[[list[Array]], Trace | Iterable[Mapping[str, Array]]]
"""From the bursts of input since a reset, each with a row of words for each beat.

It gives a trace, or else the words of each burst by their names. Any that do not fill a probe's
last beat of the burst are not compared.
"""


@dataclass
class Watch:
    """A part of a core, with a model of its own. It is judged on the input that it really gets."""

    input: Probes
    """Its words, and then the flag that ends a burst."""
    model: Model
    pipelines: list[Probes] = field(default_factory=list)


def _beats(block: str, name: str, valid: Sequence[Value], words: Sequence[Value]) -> Probes:
    each = [Probe(block, name, Staged(word, 0), n, len(words)) for n, word in enumerate(words)]
    return Probes("beat", valid, probes=each)


def watched(
    p: Pipeline, takes: Sequence[Value], words: Sequence[Value], last: Value, model: Model
) -> Pipeline:
    """The pipeline of a part that takes a beat of `words` whenever all of `takes` are high."""
    watch = Watch(_beats("", "input", takes, [*words, last]), model)
    p.ledger.watches.append(watch)
    return replace(p, watch=watch)


def probe(
    p: Pipeline, name: str, valid: Sequence[Value], words: Sequence[Value], lag: int = 0
) -> None:
    """These words of p's block are the model's `name`, `lag` clocks after all of `valid`."""
    if p.watch:
        p.watch.pipelines.append(replace(_beats(p.block_name, name, valid, words), lag=lag))


def probe_terms(p: Pipeline, name: str, flow: Flow, terms: Sequence[Term]) -> None:
    """The same for terms, each at its own stage."""
    for n, term in enumerate(terms):
        one = Probe(p.block_name, name, Staged(term.value, 0), n, len(terms), term.shift)
        if p.watch:
            lag = term.stage - flow.stage
            p.watch.pipelines.append(Probes("beat", [flow.valid], lag=lag, probes=[one]))
