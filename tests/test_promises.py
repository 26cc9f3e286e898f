"""Stored files keep opening, and public names keep existing.

A stored sample is never edited or removed. A name goes only with its step in the changelog.
"""

import csv
import hashlib
import json
import lzma
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ciftn
import ciftn_hdl
import ciftn_sim
import ciftn_sim.testbench
from ciftn import Design, Spec
from ciftn.beats import board_registers
from ciftn.errors import InputWarning
from ciftn.spec import limits
from ciftn_cli import main
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.bundle.record import recorded
from ciftn_sim.cosim.failure import Failure

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
V1, V2, V3, SECOND_RELEASE = (STORED / name for name in ("v1", "v2", "v3", "b9888cf"))
THIRD_RELEASE, NEWEST = STORED / "6a824c3", STORED / "v4"
PUBLIC = {
    ciftn: "Channel CheckError Decoder Demodulator Design Detector DetectorForms Encoder FloatLink "
    "Impairments InputError Ldpc Link Modulator Receiver Spec Transmitter find_detector "
    "isi_free_ber load_plugin receive_file transmit_file",
    ciftn_hdl: "DecoderCore DemodulatorCore DetectorCore EncoderCore ModulatorCore RxCore "
    "TransceiverCore TxCore detector_streams synthesise to_verilog write_bundle",
    ciftn_sim: "BerResult SweepResult cosimulate find_tolerances find_word_lengths measure_ber "
    "measure_ranges measure_sweep plot_results reproduce review_design write_report",
    ciftn_sim.testbench: "Bench Burst Monitor Sink Source simulate",
}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_public_names_exist_and_are_documented(package):
    assert package.__all__ == PUBLIC[package].split()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}`" in (ROOT / "docs" / "python.md").read_text()


def test_the_page_of_keys_has_every_default_and_range():
    page = (ROOT / "docs" / "spec.md").read_text()
    for key, field in Spec.model_fields.items():
        default, allowed = re.search(
            rf"^\| `{key}` \| (.*?) \| (.*?) \|", page, re.MULTILINE
        ).groups()
        assert default.strip("`") == str("automatic" if field.default is None else field.default)
        assert not field.metadata or key == "name" or limits(key).endswith(allowed)


@pytest.mark.parametrize(
    "folder",
    [
        *(V1, V1 / "coded-trellis", V1 / "packets", SECOND_RELEASE),
        *(V2 / "small", V2 / "transceiver", NEWEST / "bundle", NEWEST / "matrix"),
        *sorted(THIRD_RELEASE.glob("bundle-*")),
    ],
    ids=lambda folder: folder.name,
)
def test_a_stored_bundle_describes_the_same_design(folder):
    stored = json.loads((folder / "manifest.json").read_text())
    now = Bundle.open(folder).design.describe()
    for part in ("spec", "coefficients", "formats"):
        assert {key: now[part][key] for key in stored[part]} == stored[part]


@pytest.mark.parametrize("folder", [V2 / "transceiver", NEWEST / "transceiver"], ids=["v2", "v4"])
def test_no_register_or_flag_has_moved_and_the_spec_has_the_same_hash(folder):
    stored = json.loads((folder / "manifest.json").read_text())["cores"]["transceiver"]
    registers = board_registers(Bundle.open(folder).design)
    for old in stored["registers"]:
        now = registers[old["name"]]
        assert (now.address, now.kind.value) == (old["address"], old["kind"])
        assert list(now.flags)[: len(old["flags"])] == list(old["flags"])
        assert now.value == old["value"] or now.name == "behaviour"


def test_a_v1_record_of_synthesis_holds_while_the_verilog_is_the_same(tmp_path):
    folder = shutil.copytree(V1, tmp_path / "bundle")
    (folder / "ciftn_tx.v").write_text("// changed since")
    assert recorded(Bundle.open(folder)) == []
    record, digest = folder / "synth.json", hashlib.sha256(b"// changed since").hexdigest()
    record.write_text(re.sub("[0-9a-f]{64}", digest, record.read_text()))
    assert [(r.core, r.device, r.dsps) for r in recorded(Bundle.open(folder))] == [
        ("tx", "ecp5-45k", 0)
    ]


def test_a_v1_run_opens_as_it_is_and_does_not_go_on_with_other_noise(tmp_path):
    stored = json.loads((V1 / "run.json").read_text())
    shutil.copy(V1 / "run.json", tmp_path)
    sweep = {"spec": Spec.load(V1 / "spec.toml"), "ebn0_db": [4, 6], "errors": 4000}
    with pytest.warns(InputWarning, match="cannot go on.* other noise"):
        result = ciftn_sim.measure_ber(**sweep, folder=tmp_path)
    assert [p.errors for p in result.curve("float")] == [sum(p[0]) for p in stored["errors"][0]]
    assert (tmp_path / "run.json").read_bytes() == (V1 / "run.json").read_bytes()


def test_a_v1_recording_gives_its_payload(tmp_path):
    ciftn.receive_file(V1 / "burst.sigmf-meta", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"stored"


def test_a_v1_failure_loads():
    failure = Failure.load(V1 / "failure.json")
    assert (failure.core, len(failure.input), Design(failure.spec).spec.input_bits) == (
        "detector",
        3,
        5,
    )


def test_a_v1_recording_of_packets_gives_its_payload_and_is_still_what_is_sent(tmp_path):
    folder = V1 / "packets"
    ciftn.receive_file(folder / "packets.sigmf-meta", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"stored"
    spec = Spec.load(folder / "spec.toml")
    ciftn.transmit_file(tmp_path / "out", tmp_path / "x.ci16", spec, packet_bytes=4, raw=True)
    assert (tmp_path / "x.ci16").read_bytes() == (folder / "packets.sigmf-data").read_bytes()


def test_a_v2_run_keeps_its_counts(tmp_path):
    stored, rounds = json.loads((V2 / "run.json").read_text()), []
    shutil.copy(V2 / "run.json", tmp_path)
    more = {"arith": ["fixed"], "impairments": ciftn.Impairments(phase_deg=5), "max_bits": 10**5}
    result = ciftn_sim.measure_ber(Spec(), [4], **more, folder=tmp_path, progress=rounds.append)
    assert (rounds, result.points[0].errors) == ([], sum(stored["errors"][0][0][0]))


def test_the_second_releases_recording_gives_its_payload_and_its_log(tmp_path):
    arguments = [
        "rx",
        SECOND_RELEASE / "heard.sigmf-meta",
        tmp_path / "out",
        "--log",
        tmp_path / "log",
    ]
    assert main([str(each) for each in arguments]) == 0
    assert (tmp_path / "out").read_bytes() == b"Stored by the release b9888cf."
    old, new = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (SECOND_RELEASE / "log.csv", tmp_path / "log")
    )
    assert list(new[0])[: len(old[0])] == list(old[0])
    for column, tolerance in {"sample": 1, "bytes": 0, "level_dbfs": 0.2}.items():
        was, now = ([float(row[column]) for row in rows] for rows in (old, new))
        assert now == pytest.approx(was, abs=tolerance)
    # The channel's offset was 0.004, which the stored log has only to 2.5e-5.
    assert [float(row["cfo"]) for row in new] == pytest.approx([0.004] * len(old), abs=2e-5)


def test_the_second_releases_run_of_packets_keeps_its_counts(tmp_path):
    stored, rounds = json.loads((SECOND_RELEASE / "run.json").read_text()), []
    shutil.copy(SECOND_RELEASE / "run.json", tmp_path)
    result = ciftn_sim.measure_ber(
        Spec.load(ROOT / "examples" / "modem.toml"),
        [4],
        arith=["fixed"],
        impairments=ciftn.Impairments(phase_deg=10),
        packet_bytes=50,
        max_bits=8000,
        folder=tmp_path,
        progress=rounds.append,
    )
    assert (rounds, result.points[0].frame_errors) == ([], sum(stored["errors"][1][0][0]))


def test_the_second_releases_failure_and_record_of_synthesis_load(tmp_path):
    assert Failure.load(SECOND_RELEASE / "failure.json").spec.name == "old"
    for name in ("spec.toml", "synth.json"):
        shutil.copy(SECOND_RELEASE / name, tmp_path)
    (tmp_path / "old_detector.v").write_text("")
    record, digest = tmp_path / "synth.json", hashlib.sha256(b"").hexdigest()
    record.write_text(re.sub("[0-9a-f]{64}", digest, record.read_text()))
    assert [(r.core, r.luts) for r in recorded(Bundle.open(tmp_path))] == [("detector", 452)]


def test_this_release_has_a_number_of_its_own():
    for released in (V1, SECOND_RELEASE, THIRD_RELEASE / "bundle-default"):
        generator = json.loads((released / "manifest.json").read_text())["generator"]
        assert generator != f"ciftn {ciftn.__version__}"


@pytest.mark.parametrize("folder", [SECOND_RELEASE / "qpsk-run", V3], ids=["v2", "v3"])
def test_a_run_never_mixes_two_receivers_counts(folder, ciftn):
    """The second release gave this spec's decoder fewer iterations than it has time for."""
    Path("out").mkdir()
    shutil.copy(folder / "run.json", "out")
    flags = "--modulation qpsk --tau 0.7 --rolloff 0.15 --code ldpc-3/4 --framing packet"
    flags += " --span 8 --arith fixed --packet-bytes 50 --ebn0 6 -o out --max-bits"
    assert ciftn("ber", *flags.split(), 8000)[0] == 0
    status, out, errors = ciftn("ber", *flags.split(), 10**6)
    assert status == 1 and "cannot go on" in errors
    assert "another receiver" in out
    assert Path("out/run.json").read_bytes() == (folder / "run.json").read_bytes()


RUNS = {
    "run": "--ebn0 4,6 --errors 300 --max-bits 1e5",
    "run-cfo": "--ebn0 6 --cfo 1e-5 --max-bits 1e4",
    "run-coded": "--modulation qpsk --tau 0.75 --code ldpc-3/4 --detector joint --ebn0 2.5 "
    "--lanes 4 --max-bits 1e5",
    "run-packets": "--tau 0.375 --code ldpc-3/4 --framing packet --arith fixed --ebn0 10 "
    "--packet-bytes 50 --max-bits 8000",
}


def counts_of(folder):
    """Those that a run's ber.csv shows, and those that its run.json holds, curve by curve."""
    rows = list(csv.DictReader(Path(folder, "ber.csv").read_text().splitlines()))
    stored = np.array(json.loads(Path(folder, "run.json").read_text())["errors"]).sum(axis=-1)
    column, kind = ("errors", 0) if rows[0]["errors"] else ("frame_errors", 1)
    return [int(row[column]) for row in rows], stored[kind].T.ravel().tolist()


@pytest.mark.parametrize("release", [THIRD_RELEASE, NEWEST], ids=lambda release: release.name)
@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_opens_with_its_counts(release, run, ciftn):
    shutil.copytree(release / run, "out")
    assert ciftn("ber", *RUNS[run].split(), "--no-sensitivity", "-o", "out")[0] == 0
    shown, stored = counts_of("out")
    assert shown == stored
    assert Path("out/run.json").read_bytes() == (release / run / "run.json").read_bytes()


@pytest.mark.parametrize("run", RUNS)
def test_a_seed_gives_the_same_counts_for_as_long_as_their_source_is_said_to_be_the_same(
    run, ciftn
):
    """If this fails, raise the revision in ciftn_sim/ber/source.py of what has changed."""
    assert ciftn("ber", *RUNS[run].split(), "--no-sensitivity", "-o", "out")[0] == 0
    was, now = (json.loads(Path(each, "run.json").read_text()) for each in (NEWEST / run, "out"))
    assert was["source"] != now["source"] or np.allclose(was["errors"], now["errors"], atol=1)


def test_a_stored_rare_run_is_known_for_one(ciftn):
    shutil.copytree(THIRD_RELEASE / "run-rare", "out")
    assert "with method = rare" in ciftn("ber", "-o", "out")[2]


@pytest.mark.parametrize("release", [THIRD_RELEASE, NEWEST], ids=lambda release: release.name)
def test_stored_recordings_and_failures_open(release, tmp_path):
    for name in ("burst", "heard"):
        ciftn.receive_file(release / f"{name}.sigmf-meta", tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(b"Stored by")
    assert len(Failure.load(release / "failure.json").input)


@pytest.mark.parametrize("name", ["radio", "sound", "matrix/matrix"])
def test_stored_recordings_at_another_rate_or_with_a_users_code_open(name, tmp_path):
    ciftn.receive_file(NEWEST / f"{name}.sigmf-meta", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"Stored by 0.4"


def test_stored_records_are_still_what_is_sent(tmp_path):
    (tmp_path / "in").write_bytes(text := b"Stored by 0.4.0." * 70)
    coded, uncoded = Spec.load(ROOT / "examples/modem.toml"), Spec(framing="packet", code="none")
    for name, spec in (("burst", Spec()), ("packets", coded), ("uncoded-packets", uncoded)):
        stored = NEWEST / f"records-{name}.ci8"
        ciftn.receive_file(stored, tmp_path / "out", spec)
        assert (tmp_path / "out").read_bytes() == text
        ciftn.transmit_file(tmp_path / "in", tmp_path / "x.ci8", spec, seed=1)
        assert (tmp_path / "x.ci8").read_bytes() == stored.read_bytes()


def test_released_samples_with_no_metadata_open_as_the_changelog_says(ciftn):
    shutil.copy(V1 / "packets" / "packets.sigmf-data", "packets.ci16")
    assert ciftn("rx", "packets.ci16", "out", "--spec", V1 / "packets" / "spec.toml")[0] == 0
    assert Path("out").read_bytes() == b"stored"
    keys = json.loads((V1 / "burst.sigmf-meta").read_text())["global"]["ciftn:spec"]
    shutil.copy(V1 / "burst.sigmf-data", "burst.ci16")
    Path("spec.toml").write_text(Spec(**keys).to_toml())
    status, _, errors = ciftn("rx", "burst.ci16", "bare", "--spec", "spec.toml")
    assert status == 2 and "--raw" in errors
    assert ciftn("rx", "burst.ci16", "bare", "--spec", "spec.toml", "--raw")[0] == 0
    assert Path("bare").read_bytes() == b"stored"


def test_the_default_cores_give_what_the_third_release_gave(bundle):
    for stored in (THIRD_RELEASE / "bundle-default" / "tb").iterdir():
        assert lzma.decompress(stored.read_bytes()) == (bundle / "tb" / stored.stem).read_bytes()


@pytest.mark.parametrize(
    "run", sorted(STORED.rglob("run.json")), ids=lambda run: str(run.parent.relative_to(STORED))
)
def test_every_stored_run_loads_with_its_counts(run):
    stored, result = json.loads(run.read_text()), ciftn_sim.BerResult.load(run.parent)
    assert result.points and all(point.known for point in result.points)
    if "errors" in stored:
        counted = sum(p.frame_errors if p.errors is None else p.errors for p in result.points)
        assert counted == np.sum(stored["errors"][result.points[0].errors is None])


def test_a_stored_sweep_opens_whole():
    table = ciftn_sim.SweepResult.load(NEWEST / "sweep").to_csv()
    rows, stored = (
        [(row["tau"], row["errors"], row["stop"]) for row in csv.DictReader(text.splitlines())]
        for text in (table, (NEWEST / "sweep" / "sweep.csv").read_text())
    )
    assert rows == stored
