"""`cosimulate`: check a bundle's Verilog files against the model.

A core from another release may be one that today's model no longer describes. That one is checked
against the vectors that its own model stored in the bundle.
"""

import itertools
import shlex
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ciftn import CheckError, Design, InputError, Spec
from ciftn.errors import InputWarning
from ciftn.parts.plugins import file_of
from ciftn.support.checks import choice, whole_number
from ciftn.support.output import holding, write_output
from ciftn.support.tools import end_if_given_up, side_by_side, usable_cores
from ciftn_hdl.bundle.behaviour import (
    difference_from_model,
    difference_from_verilog,
    plugin_in_words,
)
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.cores import CORES, core_model, module_name, stream_model

from ..options import SIMULATORS
from ..testbench.compilers import default_simulator, prepare_verilator
from .bulk import Bulk
from .case import Beats, Case, Outcome, verdict
from .cocotb_driver import run_cocotb
from .failure import Failure, shorter
from .inside import Inside, Locator
from .stored import own_cases, read_beats, stored_cases
from .targets import on_bench, stimulus_for

DEFAULT_BITS = {"verilator": 10**6, "icarus": 10**4}
BULK_BEATS = 1 << 17
_COCOTB_BEATS, _COCOTB_BATCH = 4096, 64
_WRITING = threading.Lock()
"""Cores are checked side by side, and their files share a folder's ledger."""


@dataclass
class Checked:
    """How much of one core was found equal to the model."""

    module: str
    simulator: str
    cases: int = 0
    bursts: int = 0
    beats_out: int = 0
    bits: int = 0
    outdated: str | None = None
    """If the core was checked only against its bundle's stored vectors, how the model differs."""
    inside: str = ""
    """What was compared besides the streams: "blocks and status", "status", or nothing."""


class _Stage(NamedTuple):
    bench: str
    cases: Iterable[Case]
    waves: Path | None = None


class _Result(NamedTuple):
    case: Case
    outcome: Outcome
    problem: str | None


def _simulate(
    bench: str,
    source: Path,
    module: str,
    cases: Iterable[Case],
    waves: Path | None,
    plusargs: Sequence[str] = (),
) -> Generator[tuple[Case, Outcome]]:
    """With `plusargs`, no case starts before the last is taken, as they share a monitor's log."""
    cases = iter(cases)
    if bench != "bulk":
        while batch := list(itertools.islice(cases, 1 if plusargs else _COCOTB_BATCH)):
            outcomes = run_cocotb(source, module, batch, bench, waves, plusargs=plusargs)
            yield from zip(batch, outcomes, strict=False)
        return
    # The model works out the next case while the simulator runs this one.
    with Bulk(source, module, waves, plusargs) as bulk, ThreadPoolExecutor(1) as maker:
        upcoming = maker.submit(next, cases, None)
        while case := upcoming.result():
            upcoming = maker.submit(next, cases, None)
            yield case, bulk.run(case)


class _Target:
    """One Verilog file, and the model that it must equal."""

    def __init__(self, bundle: Bundle, design: Design, core: str, seed: int) -> None:
        self.about_plugin = plugin_in_words(bundle)
        if design.forms and design.forms.is_absent and self.about_plugin:
            raise InputError(self.about_plugin)
        self.design, self.core, self.model = design, core, core_model(design, core).on_bench
        self.source, self.module = bundle.source(core), module_name(bundle.design, core)
        self.stimulus = stimulus_for(design, core, seed)
        self._bundle = bundle
        self.seed = seed
        self.compared_inside = ""
        self._own_input: Beats | None = None
        # A caller who names another spec wants its model, whatever the bundle records.
        own_spec = design.spec.model_dump() == bundle.design.spec.model_dump()
        self.outdated = difference_from_model(bundle, core) if own_spec else None

    def require_model(self, what: str) -> None:
        if self.outdated:
            raise InputError(
                f"the model no longer describes this {self.module} ({self.outdated}), so it cannot "
                f"judge {what}; leave out --bundle, or run `ciftn generate` again"
            )

    def take_input(self, file: str | PathLike[str]) -> None:
        """Its beats are then the only ones that are run."""
        self.require_model("your input")
        self._own_input = read_beats(file, stream_model(self.design, self.core).input.bytes)

    def likely_causes(self) -> list[str]:
        """Sentences on what else is wrong, for the message of a failure."""
        causes = [f"{self.about_plugin}."] if self.about_plugin else []
        if not self.outdated and (
            how := difference_from_verilog(self._bundle, self.core, self.design)
        ):
            causes.append(f"The Verilog is of another design than the model: {how}.")
        return causes

    def stages(self, simulator: str, bits: int, waves: Path | None) -> list[_Stage]:
        """The directed cases and then the random ones; or else those of a file."""
        if self._own_input:
            bench = "bulk" if simulator == "verilator" else simulator
            return [_Stage(bench, own_cases(self.stimulus, self._own_input, self.seed), waves)]
        if self.outdated:
            return [_Stage(simulator, stored_cases(self._bundle, self.core, self.seed), waves)]
        directed = _Stage(simulator, self.stimulus.directed(), waves)
        if bits == 0:
            return [directed]
        if simulator == "verilator":
            return [directed, _Stage("bulk", self.stimulus.random(bits, BULK_BEATS))]
        return [directed, _Stage(simulator, self.stimulus.random(bits, _COCOTB_BEATS))]

    def run(
        self, bench: str, cases: Iterable[Case], waves: Path | None = None
    ) -> Generator[_Result]:
        """Each case with what came of it, in constant memory. It may stop after one that fails."""
        dump = waves and waves / f"{self.module}.{'fst' if bench == 'icarus' else 'vcd'}"
        with tempfile.TemporaryDirectory(prefix="ciftn-") as folder:
            source, top = on_bench(self._bundle.design, self.core, self.source, Path(folder))
            inside, plusargs = None, []
            if self.model.status and not self.outdated:
                inside = Inside(self.design, self.core, source, Path(folder))
                self.compared_inside = "blocks and status" if inside.sees_blocks else "status"
                source, plusargs = inside.source, inside.plusargs
            with closing(_simulate(bench, source, top, cases, dump, plusargs)) as outcomes:
                for case, outcome in outcomes:
                    at_ports = verdict(case, outcome)
                    meaning = at_ports and self.stimulus.explain(case, outcome)
                    # A case that ended early has not counted all its packets.
                    within = inside.check(case, status=not at_ports) if inside else None
                    problem = "; ".join(filter(None, [at_ports, meaning, within]))
                    yield _Result(case, outcome, problem or None)

    def first_failure(
        self, bench: str, cases: Iterable[Case], waves: Path | None = None
    ) -> tuple[Case, str] | None:
        with closing(self.run(bench, cases, waves)) as results:
            return next(((each.case, each.problem) for each in results if each.problem), None)

    def locate(self, bench: str, case: Case) -> str:
        """Run a failed case again with every probe logged. Gives the words that name the block."""
        if self.outdated or self.design.spec.model_dump() != self._bundle.design.spec.model_dump():
            return ""
        if difference_from_verilog(self._bundle, self.core, self.design):
            return ""
        with tempfile.TemporaryDirectory(prefix="ciftn-") as folder:
            (home := Path(folder, "watched")).mkdir()
            source, top = on_bench(self._bundle.design, self.core, self.source, Path(folder))
            locator = Locator(self.design, self.core, source, home)
            if not locator.blocks:
                return ""
            try:
                list(_simulate(bench, locator.source, top, [case], None, locator.plusargs))
                first = locator.first()
            except (CheckError, ValueError):  # an edit has moved a probe, or changed its width
                return ""
            compared = ", ".join(locator.blocks)
            return first or (
                f"the words of these blocks equal the model's: {compared}. So the fault is in a "
                "flag, a handshake or another block"
            )

    def keep(self, bench: str, case: Case, outcome: Outcome, scratch: Path, folder: Path) -> str:
        """Leave a short input that fails, and its waveform. Gives the words that say so.

        They are made in `scratch`, whose files are bound for `folder`.
        """
        pieces = shorter(self.stimulus, case, outcome, self.model.alignment)
        # A script's answers hold only after all the commands before them.
        found = None if self.model.vectors else self.first_failure(bench, pieces)
        short, name = found[0] if found else case, f"{self.module}_failure.json"
        failure = Failure(
            self.design.spec, self.core, bench, short.input, short.timing, short.full_rate
        )
        (scratch / name).write_text(failure.to_json())
        again = self.first_failure(bench, [short], scratch)
        flags = [] if self._bundle.temporary else ["--bundle", str(self._bundle.folder)]
        if plugin_file := self.design.forms and file_of(self.design.forms):
            flags += ["--plugin", str(plugin_file)]
        command = shlex.join(["ciftn", "cosim", *flags, "--replay", str(folder / name)])
        how = "fails alone" if again else "does not fail alone, so earlier state matters"
        return (
            f"An input of {len(short.input)} beats {how}; it and its waveform are in {folder}. "
            f"Replay: {command}"
        )


@contextmanager
def _leaving(folder: Path, core: str, *, adding: bool = False) -> Iterator[Path]:
    """A scratch folder. Once there is a verdict, its files replace those of the core's last run."""
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:

        def leave() -> None:
            files = {path.name: path for path in Path(scratch).iterdir()}
            with _WRITING:
                write_output(folder, f"cosim of {core}", files, adding=adding)

        try:
            yield Path(scratch)
        except CheckError:
            leave()
            raise
        leave()


def _check(
    target: _Target,
    simulator: str,
    bits: int,
    waves: Path | None,
    failures: Path | None,
    progress: Callable[[str, float], None],
    on_pass: Callable[[str, str], None],
) -> Checked:
    checked = Checked(target.module, simulator, outdated=target.outdated)
    progress(target.module, 0)
    with ExitStack() as stack:
        folders = {folder.resolve(): folder for folder in (waves, failures) if folder}
        scratch = {
            place: stack.enter_context(_leaving(folder, target.core))
            for place, folder in folders.items()
        }
        for bench, cases, dump in target.stages(
            simulator, bits, waves and scratch[waves.resolve()]
        ):
            for case, outcome, problem in target.run(bench, cases, dump):
                if problem:
                    if "the first block" not in problem and (block := target.locate(bench, case)):
                        problem += f"; {block}"
                    message = f"{target.module}: {problem} (seed {target.seed}, {case.name})"
                    message = "\n".join([message, *target.likely_causes()])
                    # Only the model can say what a shorter input should give.
                    if failures and not target.outdated:
                        bound = scratch[failures.resolve()], failures
                        message += "\n" + target.keep(bench, case, outcome, *bound)
                    raise CheckError(message)
                end_if_given_up()
                on_pass(target.module, case.name)
                checked.cases += 1
                checked.bursts += int(case.input.last.sum())
                checked.beats_out += len(outcome.output)
                checked.bits += int(len(case.input) * target.model.bits_per_beat)
                # A share of exactly 0 says that a core is starting, so later ones stay above it.
                progress(target.module, min(checked.bits / max(bits, 1), 1) or 1e-9)
    checked.inside = target.compared_inside
    return checked


def cosimulate(
    bundle: str | PathLike[str] | Bundle,
    *,
    spec: Spec | Design | None = None,
    cores: Sequence[str] | None = None,
    bits: int | None = None,
    input: str | PathLike[str] | None = None,
    seed: int = 1,
    simulator: str | None = None,
    waves: str | PathLike[str] | None = None,
    failures: str | PathLike[str] | None = None,
    progress: Callable[[str, float], None] = lambda module, share: None,
    on_pass: Callable[[str, str], None] = lambda module, case: None,
) -> list[Checked]:
    """Run the directed cases, then `bits` bits of random ones, through each core.

    The directed cases run under cocotb. With Verilator the random ones run from a compiled loop.
    The model is that of `spec`, or else of the bundle's own. Raises `CheckError` at the first
    difference. `waves` is a folder for the waveforms of the cocotb runs, and `failures` one for a
    short input that shows a difference. What an earlier run left there of these cores goes.
    Several cores run at once, each in a thread, from which `on_pass` is told the name of each case
    that passes. If several fail, the error is that of the first among `cores`.

    `input` is a file of beats in hex, for one core. They are run in place of all our cases.

    The message names the first block that differs. The demodulator's blocks and status ports are
    compared in every case. A core that today's model no longer describes gets the bundle's stored
    vectors instead, and its result's `outdated` says why.
    """
    opened = bundle if isinstance(bundle, Bundle) else Bundle.open(bundle)
    design = Design(spec) if spec else opened.design
    simulator = choice("simulator", simulator or default_simulator(), SIMULATORS)
    if input is not None and (bits is not None or len(cores or ()) != 1):
        raise InputError("--input needs one --core, and no --bits")
    bits = whole_number("bits", DEFAULT_BITS[simulator] if bits is None else bits, 0, 10**13)
    seed = whole_number("seed", seed, 0, 2**63)
    targets = [_Target(opened, design, core, seed) for core in cores or opened.cores(design)]
    if input is not None:
        targets[0].take_input(input)
    wave_folder, failure_folder = (Path(place) if place else None for place in (waves, failures))
    folders = [folder for folder in (wave_folder, failure_folder) if folder]
    with ExitStack() as stack:
        for folder in folders:
            stack.enter_context(holding(folder))
        settings = simulator, bits, wave_folder, failure_folder, progress, on_pass
        with side_by_side(1) as prepare, side_by_side(usable_cores() + 1) as submit:
            if simulator == "verilator":
                prepare(prepare_verilator)
            checks = [submit(_check, target, *settings) for target in targets]
            results = [check.result() for check in checks]
        if not cores:  # the whole design has passed, so any other core's files are of another one
            for folder, core in itertools.product(folders, set(CORES) - set(opened.cores(design))):
                write_output(folder, f"cosim of {core}", {})
    if about_plugin := plugin_in_words(opened):
        warnings.warn(f"{about_plugin}, to check it as it is now", InputWarning, stacklevel=2)
    return results


def replay(bundle: Bundle, failure: Failure, waves: Path | None = None) -> None:
    """Run a saved failure again. Raises `CheckError` if it still fails."""
    target = _Target(bundle, Design(failure.spec), failure.core, 0)
    target.require_model("a replay")
    case = target.stimulus.case("replay", failure.input, failure.timing)
    if failure.full_rate:
        case = replace(case, full_rate=True)
    with _leaving(waves, failure.core, adding=True) if waves else nullcontext() as scratch:
        if found := target.first_failure(failure.bench, [case], scratch):
            raise CheckError(f"{target.module}: {found[1]}")
