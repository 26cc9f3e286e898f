import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_info_gives_the_design_and_a_flag_wins_over_the_file(ciftn):
    Path("s.toml").write_text("tau = 0.5\ntaps = 4\n")
    status, out, err = ciftn("info", "--json", "--spec", "s.toml", "--tau", 0.6)
    design = json.loads(out)
    assert (status, err, design["spec"]["taps"]) == (0, "", 4)
    assert design["amplitude"] == pytest.approx(0.5793, abs=1e-4)
    assert design["spectral_efficiency"] == pytest.approx(1 / 0.78)
    assert design["isi_taps"][0] == 1
    assert "1.709 bit/s/Hz" in ciftn("info")[1]


@pytest.mark.parametrize("command", ["info", "generate", "cosim", "ber"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tau 1.1", "tau"),
        ("--tau -1", "tau"),
        ("--rolloff nan", "rolloff"),
        ("--inputbits 5", "did you mean --input-bits"),
        ("--tau 1 --sps 1", "aliases"),
        ("--taps 1000000000", "from 1 to 32"),
        ("--name 9lives", "Verilog identifier"),
        ("--spec absent.toml", "absent.toml"),
        ("--dac-full-scale 0.5", "overflow"),
    ],
)
def test_a_bad_spec_exits_2_and_writes_nothing(ciftn, command, flags, cause):
    status, out, err = ciftn(command, *flags.split())
    assert (status, out, err.count("\n"), list(Path().iterdir())) == (2, "", 1, [])
    assert cause in err


@pytest.mark.parametrize(
    "flags",
    [
        "--ebn0 9:6:1",
        "--ebn0 6:9:0",
        "--ebn0 0:10:1e-9",
        "--ebn0 nan",
        "--ebn0 x",
        "--arith exact",
        "--arith float,float",
        "--errors 0",
        "--max-bits inf",
        "--jobs 0",
        "--seed -1",
        "--at-ber 2",
    ],
)
def test_a_bad_sweep_exits_2_and_writes_nothing(ciftn, flags):
    status, _, err = ciftn("ber", *flags.split())
    assert (status, list(Path().iterdir())) == (2, [])
    assert flags.split()[0][2:].replace("-", "_") in err.replace("-", "_")


def test_an_error_floor_is_a_warning(ciftn):
    assert ciftn("info", "--tau", 0.375)[::2] == (0, "")
    status, _, err = ciftn("info", "--tau", 0.375, "--detector", "paper")
    assert status == 0
    assert "warning" in err and "error floor" in err


def test_generate_keeps_the_users_files_and_refuses_a_file_as_its_folder(ciftn):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    assert ciftn("generate", "-o", "out", "--name", "mine")[0] == 0
    assert {"notes.txt", "mine_tx.v", "mine_detector.v", "spec.toml"} <= {
        p.name for p in Path("out").iterdir()
    }
    assert (
        json.loads(Path("out/manifest.json").read_text())["cores"]["detector"]["full_scale"] == 1.5
    )
    assert ciftn("generate", "-o", "out/notes.txt")[0] == 2
    assert Path("out/notes.txt").read_text() == "mine"


def test_generate_does_not_replace_a_spec_that_the_user_wrote(ciftn):
    Path("spec.toml").write_text("tau = 0.5  # mine")
    status, _, err = ciftn("generate", "--spec", "spec.toml", "-o", ".")
    assert (status, Path("spec.toml").read_text()) == (2, "tau = 0.5  # mine")
    assert "would be lost" in err


def test_cosim_exits_1_on_a_mismatch(ciftn, bundle):
    status, out, err = ciftn(
        "cosim", "--bundle", bundle, "--core", "detector", "--taps", 6, "--seed", 3
    )
    assert (status, out) == (1, "")
    assert "output beat" in err and "seed 3" in err


def test_ber_writes_a_row_a_point_and_a_plot(ciftn):
    status, out, _ = ciftn(
        "ber", "--ebn0", "-1:7:4", "--max-bits", "2e5", "--at-ber", 1e-2, "-o", "out"
    )
    rows = list(csv.DictReader(Path("out/ber.csv").read_text().splitlines()))
    asked, added = ["-1.0", "3.0"], ["4.5", "5.0"]
    assert (status, [row["ebn0_db"] for row in rows]) == (0, [*asked, *added, "7.0"] * 2)
    assert all(float(row["ber"]) == int(row["errors"]) / 200_000 for row in rows)
    assert "Loss of fixed against float" in out
    assert Path("out/ber.png").read_bytes().startswith(b"\x89PNG")


def test_missing_prerequisites_are_named(tmp_path):
    script = ROOT / "scripts" / "check-prerequisites"
    done = subprocess.run(
        [shutil.which("sh"), script], env={"PATH": tmp_path}, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert all(f"apt install {name}" in done.stderr for name in ("python3", "g++"))


def test_rx_needs_no_flags_for_our_own_sigmf(ciftn):
    Path("in").write_bytes(b"</script> */ \x00\xff")
    assert ciftn("tx", "in", "x.sigmf-meta", "--tau", 0.6, "--sps", 4)[0] == 0
    status, out, _ = ciftn("rx", "x.sigmf-meta", "out")
    assert (status, Path("out").read_bytes()) == (0, Path("in").read_bytes())
    assert "Es/N0" in out
    assert ciftn("rx", "x.sigmf-meta", "bad", "--start", 30)[0] == 2
    assert not Path("bad").exists()


@pytest.mark.parametrize(
    ("command", "name"), [("generate", "manifest.json"), ("ber", "run.json"), ("ber", "ber.csv")]
)
def test_a_users_file_with_one_of_our_names_is_kept(ciftn, command, name):
    Path(name).write_text("{}")
    assert ciftn(command, "-o", ".", *["--restart"] * (command == "ber"))[0] == 2
    assert [path.read_text() for path in Path().iterdir()] == ["{}"]


def test_automatic_values_of_a_stored_spec_follow_the_flags(ciftn, bundle):
    flags = ["info", "--json", "--code", "ldpc-1/2", "--samples-per-clock", 8]
    assert ciftn(*flags, "--spec", bundle / "spec.toml") == ciftn(*flags)
    Path("mine.toml").write_text("full_scale = 1.5")
    assert json.loads(ciftn(*flags, "--spec", "mine.toml")[1])["spec"]["full_scale"] == 1.5
