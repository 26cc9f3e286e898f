"""The bundle's cores under review: co-simulation, a user's own tests, and placement."""

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ciftn import CheckError, InputError
from ciftn.support.cache import cached, source_digest
from ciftn.support.output import write_output
from ciftn_hdl import synthesise
from ciftn_hdl.bundle.folder import Bundle, without_spec
from ciftn_hdl.bundle.record import Synthesis
from ciftn_hdl.cores import core_model, module_name
from ciftn_hdl.synth.flow import UntimedError

from ..cosim.check import Checked, cosimulate
from ..junit import Verdict, read_verdicts
from ..testbench.compilers import default_simulator
from ..testbench.runner import simulate


@dataclass(frozen=True)
class Cosimulated:
    checked: Checked | None
    """None unless every case passed."""
    cases: list[Verdict]
    fault: str = ""


@dataclass(frozen=True)
class Placed:
    synthesis: Synthesis | None
    fault: str = ""


@dataclass(frozen=True)
class OwnTests:
    """A user's cocotb tests, as `simulate` takes them. The bundle's Verilog is compiled too."""

    file: Path
    top: str
    sources: Sequence[Path] = ()


def _models_response(bundle: Bundle, core: str) -> bytes:
    """It tells one design's model from another's, even if their Verilog were wrongly the same."""
    model = core_model(bundle.design, core)
    if model.packets or model.rig:  # random input would mean nothing to it
        return (bundle.folder / f"tb/{module_name(bundle.design, core)}_out.hex").read_bytes()
    beats = np.random.default_rng(0).integers(0, 256, (2048, model.input.bytes), np.uint8)
    return b"".join(burst.tobytes() for burst in model.respond([beats]))


def _inputs_of(bundle: Bundle, core: str, seed: int) -> list[str | bytes]:
    """All that a pass depends on."""
    plugin = bundle.design.plugin
    return [
        without_spec(bundle.source(core).read_bytes()),
        _models_response(bundle, core),
        *map(source_digest, ("ciftn", "ciftn_hdl", "ciftn_sim")),
        repr([seed, default_simulator(), version("cocotb"), plugin and plugin.record]),
    ]


def cosimulated(
    bundle: Bundle, core: str, seed: int, failures: Path, progress: Callable[[str, float], None]
) -> Cosimulated:
    """A pass is kept in the cache. A failure is run again each time."""
    suite, names = f"cosim.{module_name(bundle.design, core)}", list[str]()

    def run(folder: Path) -> None:
        (checked,) = cosimulate(
            bundle,
            cores=[core],
            seed=seed,
            failures=failures,
            progress=progress,
            on_pass=lambda module, case: names.append(case),
        )
        (folder / "passed.json").write_text(json.dumps([asdict(checked), names]))

    def verdicts(passed: list[str]) -> list[Verdict]:
        return [Verdict(suite, f"{n}: {name}") for n, name in enumerate(passed, start=1)]

    try:
        kept = cached("cosim", _inputs_of(bundle, core, seed), run)
    except (CheckError, InputError) as error:
        failed = Verdict(suite, f"{len(names) + 1}: the first that differs", str(error))
        return Cosimulated(None, [*verdicts(names), failed], str(error))
    if failures.is_dir():  # it may hold an earlier design's
        write_output(failures, f"cosim of {core}", {})
    figures, passed = json.loads((kept / "passed.json").read_text())
    return Cosimulated(Checked(**figures), verdicts(passed))


def own_tests(bundle: Bundle, tests: OwnTests, seed: int) -> list[Verdict]:
    ours = [bundle.source(core) for core in bundle.cores()]
    theirs = {path.name for path in tests.sources}
    sources = [*tests.sources, *(path for path in ours if path.name not in theirs)]
    suite = f"{tests.file.stem}.{tests.top}"
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        report = Path(scratch, "junit.xml")
        try:
            simulate(sources, tests.top, tests.file, seed=seed, junit=report)
        except (CheckError, InputError) as error:
            return read_verdicts(report, suite) or [Verdict(suite, "the simulation", str(error))]
        return read_verdicts(report, suite)


def placed(bundle: Bundle, core: str, device: str) -> Placed:
    try:
        return Placed(synthesise(bundle.folder, core, device=device))
    except UntimedError as error:
        return Placed(error.area, str(error))
    except (CheckError, InputError) as error:
        return Placed(None, str(error))
