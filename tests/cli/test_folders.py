"""Every command's output: one run at a time, nothing stale, and a full disk named."""

import json
import os
import resource
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from ciftn import Design, InputError, Spec
from ciftn.errors import InputWarning
from ciftn.support import ledger
from ciftn.support.output import holding, write_files
from ciftn_hdl import write_bundle
from ciftn_sim import cosimulate, measure_ber, reproduce, write_report
from ciftn_sim.report.page import Page, replace_report
from cli.modem import DATA, MODEM
from hdl.released import released_bundle
from model.iq.test_kinds import WRITTEN

SMALL = Design(Spec(name="small", span=2, taps=2))


def names(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}


@contextmanager
def held_by_another(folder):
    is_held, may_end = threading.Event(), threading.Event()

    def hold():
        with holding(folder):
            is_held.set()
            may_end.wait()

    (thread := threading.Thread(target=hold)).start()
    is_held.wait()
    try:
        yield
    finally:
        may_end.set()
        thread.join()


@pytest.mark.parametrize(
    "command",
    [
        "generate",
        "cosim",
        "ber",
        "wordlength --max-loss 1",
        "tolerance",
        "reproduce",
        "board build --board icebreaker",
    ],
)
def test_a_second_command_on_one_folder_is_refused(command, ciftn, tmp_path):
    with held_by_another(tmp_path / "out"):
        status, _, errors = ciftn(*command.split(), "-o", "out")
        assert (status, names("out")) == (2, set()) and "another run is writing to out" in errors


def test_so_are_the_functions_and_synthesis_into_a_bundle(ciftn, bundle, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "out")
    result = measure_ber(SMALL, 6, max_bits=1000)
    with held_by_another(folder):
        for call in (
            lambda: measure_ber(SMALL, 6, folder=folder),
            lambda: write_report(result, folder),
            lambda: write_bundle(SMALL, folder),
            lambda: reproduce(folder),
            lambda: cosimulate(bundle, failures=folder),
            lambda: cosimulate(bundle, waves=folder),
        ):
            with pytest.raises(InputError, match="another run"):
                call()
        assert "another run" in ciftn("synth", "--bundle", folder)[2]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return names(write_bundle(SMALL, tmp_path_factory.mktemp("small")))


@pytest.mark.parametrize("has_ledger", [True, False])
def test_a_bundle_leaves_nothing_of_an_earlier_one_but_the_users_files(
    has_ledger, coded_bundle, small, tmp_path
):
    folder = shutil.copytree(coded_bundle, tmp_path / "bundle")
    if not has_ledger:  # as before release 0.4
        (folder / ledger.FILE).unlink()
        for later in ("ip", "model"):
            shutil.rmtree(folder / later)
        (folder / "radios/ciftn_transceiver_dma.v").unlink()
    mine = {"ciftn_top.v", "tb/ciftn_top_tb.v", "ciftn_decoder.v"}
    a_minute_later = (folder / "manifest.json").stat().st_mtime + 60
    for name in mine:
        (folder / name).write_text("// mine")
        os.utime(folder / name, (a_minute_later, a_minute_later))
    with pytest.warns(InputWarning, match=r"ciftn_decoder\.v .* has been edited"):
        write_bundle(SMALL, folder)
    assert names(folder) == small | mine


def test_so_it_is_with_a_bundle_that_a_release_wrote(small, tmp_path):
    folder = released_bundle("modem", tmp_path)
    for path in folder.rglob("*"):
        os.utime(path, (0, 0))
    assert names(write_bundle(SMALL, folder)) == small


@pytest.mark.parametrize("has_ledger", [True, False])
def test_a_report_leaves_no_figure_of_an_earlier_one(has_ledger, tmp_path):
    from matplotlib.figure import Figure

    def report(*figures):
        page = Page("A report")
        for name in figures:
            page.figure(name, Figure((1, 1)), "A figure (mine.png, mine.pdf).")
        replace_report(tmp_path, page.files())

    report("ber", "loss-by-word")
    write_files(tmp_path, {"mine.png": "mine"})
    if not has_ledger:
        (tmp_path / ledger.FILE).unlink()
    report("ber")
    assert names(tmp_path) == {ledger.FILE, "report.html", "ber.png", "ber.pdf", "mine.png"}


def test_a_board_keeps_only_bitstreams_of_its_present_logic(ciftn, monkeypatch, tmp_path):
    def implement(board, flow, folder, *others):
        luts = {flow.family.luts: {"used": 1, "available": 2}}
        report = json.dumps({"utilization": luts, "fmax": {}})
        write_files(folder, {f"top.{flow.bitstream}": "", "nextpnr.log": "", "report.json": report})

    monkeypatch.setattr("ciftn_hdl.boards.build._implement", implement)
    monkeypatch.setenv("CIFTN_CACHE", str(tmp_path / "cache"))

    def bitstreams_after(*flags):
        assert ciftn("board", "build", "-o", "out", "--span", 2, *flags)[0] == 0
        return {name for name in names("out") if name.endswith((".bit", ".bin"))}

    bitstreams_after("--board", "icebreaker")
    both = {"ciftn_icebreaker.bin", "ciftn_ulx3s-45f.bit"}
    assert bitstreams_after("--board", "ulx3s-45f") == both
    assert bitstreams_after("--board", "icebreaker", "--tau", 0.5) == {"ciftn_icebreaker.bin"}
    Path("out", ledger.FILE).unlink()
    assert bitstreams_after("--board", "icebreaker", "--name", "new") == {"new_icebreaker.bin"}


@contextmanager
def no_file_over(size):
    """As a disk that fills."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("ending", WRITTEN)
def test_a_recording_that_does_not_fit_is_named(ending, ciftn):
    Path("in").write_bytes(bytes(range(256)) * 20)
    assert ciftn("tx", "in", "warm.cf32")[0] == 0
    with no_file_over(20_000):
        status, _, errors = ciftn("tx", "in", f"out/x.{ending}", "--sample-rate", 48000)
    assert status == 2 and f"x.{ending}: " in errors and not Path("out").exists()


def test_a_file_of_a_folder_that_does_not_fit_is_named(tmp_path):
    with no_file_over(1000), pytest.raises(InputError, match=r"cannot write .*/out/tb/large: "):
        write_files(tmp_path / "out", {"small": "x", "tb/large": "x" * 2000})


needs_a_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


@needs_a_full_device
@pytest.mark.parametrize("outputs", ["full", "out --log full", "out --report full"])
def test_each_output_of_rx_is_named(outputs, ciftn):
    Path("in").write_bytes(DATA)
    Path("full").symlink_to("/dev/full")
    assert ciftn("tx", "in", "x.cf32", "--spec", MODEM)[0] == 0
    status, _, errors = ciftn("rx", "x.cf32", *outputs.split(), "--spec", MODEM)
    assert status == 2 and "cannot write full: No space left" in errors


@needs_a_full_device
@pytest.mark.parametrize("command", ["info", "--help", "tx in - --format cf32"])
def test_so_is_standard_output(command, tmp_path):
    (tmp_path / "in").write_bytes(b"some bytes")
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "ciftn_cli", *command.split()]
        done = subprocess.run(words, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "ciftn: cannot write standard output: No space left on device\n"


def test_an_edited_file_that_is_replaced_is_kept(bundle, ciftn):
    constraints = shutil.copytree(bundle, Path("b")) / "constraints" / "ciftn.xdc"
    constraints.write_text("# my pins")
    status, _, errors = ciftn("generate", "--tau", 0.5, "-o", "b")
    assert status == 0 and errors.count("had been edited") == 1
    assert [path.read_text() for path in Path("b").rglob("*.edited")] == ["# my pins"]
    assert "my pins" not in constraints.read_text()
