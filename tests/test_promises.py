"""Stored files keep opening, and public names keep existing. Add to these lists; never remove."""

import csv
import hashlib
import json
import re
import shutil
import warnings
from pathlib import Path

import pytest

import ciftn
import ciftn_hdl
import ciftn_sim
import ciftn_sim.testbench
from ciftn import Design, Spec
from ciftn.beats import board_registers
from ciftn.spec import limits
from ciftn_cli import main
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.bundle.record import recorded
from ciftn_sim.cosim.failure import Failure
from ciftn_sim.report.ber import findings

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
V1, V2, V3, SECOND_RELEASE = (STORED / name for name in ("v1", "v2", "v3", "b9888cf"))
THIRD_RELEASE = STORED / "6a824c3"
PUBLIC = {
    ciftn: "Channel CheckError Demodulator Design Detector FloatLink Impairments InputError Ldpc "
    "Modulator Receiver Spec Transmitter isi_free_ber receive_file transmit_file",
    ciftn_hdl: "DecoderCore DemodulatorCore DetectorCore EncoderCore ModulatorCore RxCore "
    "TransceiverCore TxCore synthesise to_verilog write_bundle",
    ciftn_sim: "BerResult cosimulate find_tolerances find_word_lengths measure_ber "
    "reproduce write_report",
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
    [V1, V1 / "coded-trellis", V1 / "packets", SECOND_RELEASE, V2 / "small", V2 / "transceiver"],
    ids=lambda folder: folder.name,
)
def test_a_stored_bundle_describes_the_same_design(folder):
    stored = json.loads((folder / "manifest.json").read_text())
    now = Bundle.open(folder).design.describe()
    for part in ("spec", "coefficients", "formats"):
        assert {key: now[part][key] for key in stored[part]} == stored[part]


def test_no_register_or_flag_has_moved_and_the_spec_has_the_same_hash():
    folder = V2 / "transceiver"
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


def test_a_v1_run_keeps_its_counts_and_goes_on_with_a_stream_that_its_file_records(tmp_path):
    stored = json.loads((V1 / "run.json").read_text())
    shutil.copy(V1 / "run.json", tmp_path)
    sweep, rounds = {"spec": Spec.load(V1 / "spec.toml"), "ebn0_db": [4, 6], "errors": 4000}, []
    for _ in range(2):
        result = ciftn_sim.measure_ber(**sweep, folder=tmp_path, progress=rounds.append)
    (done, further), (old_done, old) = (
        result.curve("float"),
        (sum(p[0]) for p in stored["errors"][0]),
    )
    assert (len(rounds), done.errors, further.bits) == (1, old_done, 2 * 10**6)
    assert further.errors - old == pytest.approx(old, rel=0.1)
    saved = json.loads((tmp_path / "run.json").read_text())
    assert (saved["stream"], saved["earlier"]) == (2, [{"stream": 1, "rounds": [1, 1]}])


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
    ciftn.transmit_file(tmp_path / "out", tmp_path / "x.ci16", spec, packet_bytes=4)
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
def test_a_run_never_mixes_two_receivers_counts_unsaid(folder, tmp_path):
    """The second release gave this spec's decoder fewer iterations than it has time for."""
    shutil.copy(folder / "run.json", tmp_path)
    spec = Spec(modulation="qpsk", tau=0.7, rolloff=0.15, code="ldpc-3/4", framing="packet")
    sweep = {"arith": ["fixed"], "packet_bytes": 50, "max_bits": 8000, "folder": tmp_path}
    with warnings.catch_warnings(record=True, action="always") as said:
        result = ciftn_sim.measure_ber(spec, [6], **sweep)
    stored, saved = (json.loads((each / "run.json").read_text()) for each in (folder, tmp_path))
    assert saved["errors"] == stored["errors"]
    is_ours = stored.get("receiver") == saved["receiver"]
    assert len(said) == len(saved["earlier"]) == (not is_ours)
    assert ("own packet receiver" in "".join(findings(result, 0.01))) == (not is_ours)
    assert folder == V3 or saved["earlier"][0]["receiver"]["iterations_earned"] == 3
