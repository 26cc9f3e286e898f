import hashlib
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, Spec
from ciftn_hdl import to_verilog, write_bundle
from ciftn_hdl.bundle.behaviour import bits_per_clock
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.bundle.latency import latency_of
from ciftn_hdl.bundle.record import Synthesis, record
from ciftn_hdl.cores import CORES, core_model, cores_of
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import Beats, Timing
from ciftn_sim.cosim.stimulus import Stimulus
from ciftn_sim.testbench.compilers import verilator_command
from hdl.released import released_bundle


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def slow_in_icarus(core):
    return [pytest.mark.slow] * (core in ("decoder", "demodulator", "transceiver"))


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    spec = Spec(name="other", tau=0.5, taps=5, samples_per_clock=8)
    return write_bundle(Design(spec), tmp_path_factory.mktemp("other"))


def test_the_stored_spec_gives_the_same_bytes_in_another_process(bundle, tmp_path):
    command = [
        sys.executable,
        "-m",
        "ciftn_cli",
        "generate",
        "--spec",
        bundle / "spec.toml",
        "-o",
        tmp_path,
    ]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert contents(tmp_path) == contents(bundle)
    assert not any(sys.prefix.encode() in content for content in contents(bundle).values())


def test_two_bundles_lint_quietly_alone_and_together(bundle, other):
    sources = [*bundle.glob("*.v"), *other.glob("*.v")]
    lint = [*verilator_command(), "--lint-only", "-Wall", "--default-language", "1364-2005"]
    for files in (*([source] for source in sources), [*sources, "-Wno-MULTITOP"]):
        done = run(*lint, *files, cwd=bundle)
        assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("timescale", ["", "`timescale 1ps / 1ps\n"])
def test_a_users_top_level_lints_quietly_with_a_timescale_or_without(timescale, bundle, tmp_path):
    (top := tmp_path / "top.v").write_text(f"{timescale}module top;\nendmodule\n")
    lint = [*verilator_command(), "--lint-only", "-Wall", "-Wno-MULTITOP"]
    for files in itertools.permutations([top, bundle / "ciftn_tx.v"]):
        done = run(*lint, *files, cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")


def test_the_coded_cores_lint_quietly(coded_bundle):
    lint = [*verilator_command(), "--lint-only", "-Wall", "--default-language", "1364-2005"]
    done = run(*lint, "-Wno-MULTITOP", *coded_bundle.glob("*.v"), cwd=coded_bundle)
    assert (done.returncode, done.stderr) == (0, "")


def latencies_in_verilog(design, core, source, rng):
    """For long bursts of zeros, of the two extremes, and of random words; and of codewords."""
    shape = 800, core_model(design, core).input.bytes
    bursts = [np.full(shape, byte) for byte in (0, 0x7F, 0x80, 0xFF)]
    bursts += [rng.integers(0, 256, shape) for _ in range(4)]
    if core == "decoder":
        codewords = design.code.encode(rng.integers(0, 2, 2 * design.code.k))
        bursts.append(np.where(codewords, 0x80, 0x7F).reshape(-1, shape[1]))
    stimulus = Stimulus(design, core, 1)
    cases = (stimulus.case("", Beats.of_bursts([b.astype(np.uint8)]), Timing()) for b in bursts)
    with Bulk(source, f"ciftn_{core}", brief=True) as bench:
        return [outcome.first_out - outcome.first_in for outcome in map(bench.run, cases)]


@pytest.mark.parametrize("core", ["tx", "detector", "rx", "encoder", "decoder"])
def test_the_stated_latencies_are_the_verilogs_least_and_most(core, bundle_with, rng):
    design = Bundle.open(bundle := bundle_with).design
    found = latencies_in_verilog(design, core, bundle / f"ciftn_{core}.v", rng)
    stated = json.loads((bundle / "manifest.json").read_text())["cores"][core]
    least, most = stated["least_latency_clocks"], stated["latency_clocks"]
    assert (least, most) == (min(found), max(found)) and (least < most) == (core == "decoder")
    words = f"{least} to {most}" if least < most else most
    assert f"<td>{words} clocks" in (bundle / "datasheet.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("decoder", {"code": "ldpc-1/2"}),
        ("decoder", {"code": "ldpc-5/8", "lanes": 16, "iterations": 1}),
        ("decoder", {"code": "ldpc-3/4", "detector": "joint", "tau": 0.375, "lanes": 4}),
        ("decoder", {"code": "ldpc-3/4", "framing": "packet", "clocks_per_sample": 4}),
        ("encoder", {"code": "ldpc-1/2"}),
        ("detector", {"detector": "pair", "lanes": 4}),
        ("detector", {"detector": "trellis", "tau": 0.375}),
        ("rx", {"modulation": "qpsk", "samples_per_clock": 4}),
    ],
    ids=str,
)
def test_the_latencies_of_other_designs(core, keys, tmp_path, rng):
    design = Design(Spec(**keys))
    (source := tmp_path / "core.v").write_text(to_verilog(design, core))
    found = latencies_in_verilog(design, core, source, rng)
    assert latency_of(design, core) == (min(found), max(found))


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("core", "language"),
    [
        *(pytest.param(core, "-g2005", marks=slow_in_icarus(core)) for core in CORES),
        ("rx", "-g2012"),
    ],
)
def test_the_plain_bench_passes_and_can_fail(core, language, bundle_with, tmp_path):
    folder = shutil.copytree(bundle_with, tmp_path / "bundle")
    assert not run(
        "iverilog", language, "-o", "sim", f"ciftn_{core}.v", f"tb/ciftn_{core}_tb.v", cwd=folder
    ).stderr
    assert run("vvp", "sim", cwd=folder).stdout.startswith("PASS")
    expected = folder / f"tb/ciftn_{core}_out.hex"
    lines = expected.read_text().splitlines()
    lines[40] = lines[40][:-1] + "10"[lines[40][-1] == "1"]
    expected.write_text("\n".join(lines))
    done = run("vvp", "sim", cwd=folder)
    assert done.returncode == 1 and "output beat 40" in done.stdout
    expected.unlink()
    assert "FAIL" in run("vvp", "sim", cwd=folder).stdout


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("core", [pytest.param(core, marks=slow_in_icarus(core)) for core in CORES])
def test_fusesoc_runs_the_bench(core, other, coded_bundle, tmp_path):
    root, name = (other, "other") if core in cores_of(Design()) else (coded_bundle, "ciftn")
    fusesoc = Path(sys.executable).with_name("fusesoc")
    done = run(
        fusesoc, "--cores-root", root, "run", "--target", f"sim_{core}", f"::{name}", cwd=tmp_path
    )
    assert done.returncode == 0 and f"PASS: {name}_{core}" in done.stdout


@pytest.mark.needs("iverilog")
def test_the_verilog_template_compiles(bundle, tmp_path):
    wires = "wire aclk, aresetn, s_axis_tvalid, s_axis_tready, s_axis_tlast, m_axis_tvalid, "
    wires += "m_axis_tready, m_axis_tlast; wire [31:0] s_axis_tdata; wire [15:0] m_axis_tdata;"
    template = (bundle / "templates/ciftn_rx.veo").read_text()
    (tmp_path / "top.v").write_text(
        f"`default_nettype none\nmodule top; {wires}\n{template}endmodule"
    )
    done = run("iverilog", "top.v", bundle / "ciftn_rx.v", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.needs("ghdl")
def test_the_vhdl_template_compiles(bundle, tmp_path):
    component, instance = (bundle / "templates/ciftn_rx.vho").read_text().split("-- After it:")
    ports = component[component.index("port (") : component.index("end component")]
    (tmp_path / "top.vhd").write_text(
        f"library ieee; use ieee.std_logic_1164.all; entity top is {ports} end;\n"
        f"architecture rtl of top is {component} begin {instance} end;"
    )
    assert run("ghdl", "-s", "top.vhd", cwd=tmp_path).returncode == 0


def test_the_datasheet_draws_each_block_of_each_core(coded_bundle):
    page = ((bundle := coded_bundle) / "datasheet.html").read_text()
    for core in CORES:
        drawings = page.split(f"Block diagram of ciftn_{core}")[1].split("diagram of ciftn_")[0]
        blocks = re.findall(r"^module \w+__(\w+)", (bundle / f"ciftn_{core}.v").read_text(), re.M)
        boxes = re.findall(r'"bold">(\w+)</tspan>', drawings)
        assert sorted(set(boxes) - {"in", "out"}) == sorted(["s_axis", *blocks, "m_axis"])
        assert drawings.count("<path") > len(blocks)
    drawings = page.split("Block diagram of ciftn_demodulator")[1].split("diagram of ciftn_")[0]
    outermost = re.findall(r'"bold">(\w+)</tspan>', drawings.split("</svg>")[0])
    assert outermost[1:5] == ["front_end", "preamble_search", "downconverter", "tracker"]
    assert "Inside tracker" in drawings


def test_generating_again_keeps_only_the_synthesis_that_still_holds(bundle, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "bundle")

    def result(core):
        digest = hashlib.sha256((folder / f"ciftn_{core}.v").read_bytes()).hexdigest()
        return Synthesis(core, "xc7", 7654, 1, 0, 0, None, None, None, [], digest)

    (folder / "ciftn_rx.v").write_text("// edited")
    record(Bundle.open(folder), [result("tx"), result("rx")])
    write_bundle(Design(), folder)
    assert [r["core"] for r in json.loads((folder / "synth.json").read_text())["results"]] == ["tx"]
    assert "<td>7654" in (folder / "datasheet.html").read_text()
    write_bundle(Design(Spec(span=2)), folder)
    assert not (folder / "synth.json").exists()
    (folder / "synth.json").write_text('{"modules": "a netlist of my own"}')
    write_bundle(Design(Spec(span=2)), folder)
    assert "my own" in (folder / "synth.json").read_text()


def test_the_c_header_and_the_datasheet_have_the_manifests_registers(coded_bundle, tmp_path):
    manifest = json.loads((coded_bundle / "manifest.json").read_text())
    page = (coded_bundle / "datasheet.html").read_text()
    lines = ['#include "ciftn_transceiver.h"']
    for register in manifest["cores"]["transceiver"]["registers"]:
        name, address = register["name"], register["address"]
        values = {name: address} | {f"{name}_{f}": 1 << n for n, f in enumerate(register["flags"])}
        if register["kind"] == "constant":
            values[f"{name}_value"] = register["value"]
        lines += [
            f"static_assert(CIFTN_TRANSCEIVER_{k.upper()} == {v}u);" for k, v in values.items()
        ]
        assert f"<td>0x{address:02X}</td><td><code>{name}</code>" in page
    (tmp_path / "check.cpp").write_text("\n".join(lines))
    flags = ["-std=c++17", "-Wall", "-Werror", "-fsyntax-only", "-I", coded_bundle]
    assert run("g++", *flags, "check.cpp", cwd=tmp_path).stderr == ""


def test_synthesis_changes_only_its_own_table_in_another_releases_datasheet(tmp_path):
    bundle = Bundle.open(released_bundle("modem", tmp_path))
    before, after = "<h2>Cores</h2>Its own latency\n", "<h2>Blocks</h2>\n<h2>Checking it</h2>"
    (page := bundle.folder / "datasheet.html").write_text(before + after)
    digest = hashlib.sha256(bundle.source("tx").read_bytes()).hexdigest()
    for luts in (1234, 5678):
        record(bundle, [Synthesis("tx", "xc7", luts, 1, 0, 0, None, None, None, [], digest)])
    text = page.read_text()
    assert text.startswith(f"{before}<h2>Area and speed</h2>") and text.endswith(after)
    assert "<td>5678" in text and "1234" not in text
    assert bits_per_clock(bundle, "decoder") < core_model(bundle.design, "decoder").bits_per_clock
