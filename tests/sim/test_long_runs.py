import os
import signal
import socket
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster

from ciftn import InputError, Spec
from ciftn_sim import measure_ber

SWEEP = {"spec": Spec(), "ebn0_db": [6, 8, 9], "errors": 2500, "max_bits": 2 * 10**7}


@pytest.fixture(scope="module")
def unbroken():
    return measure_ber(**SWEEP, jobs=1).to_csv()


@pytest.mark.parametrize("jobs", [2, 7])
def test_counts_do_not_depend_on_the_workers(jobs, unbroken):
    assert measure_ber(**SWEEP, jobs=jobs).to_csv() == unbroken
    assert measure_ber(**SWEEP, jobs=jobs, seed=2).to_csv() != unbroken


def test_a_run_is_taken_further_when_its_limits_rise(unbroken, tmp_path):
    measure_ber(**SWEEP | {"errors": 300, "max_bits": 3 * 10**6}, folder=tmp_path)
    rounds = []
    assert measure_ber(**SWEEP, folder=tmp_path, progress=rounds.append).to_csv() == unbroken
    assert len(rounds) == 19


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"spec": Spec(tau=0.5)}, "tau = 0.45"),
        ({"seed": 2}, "seed = 1"),
        ({"errors": 5}, "errors"),
        ({"arith": ["fixed"]}, "arith"),
    ],
)
def test_another_run_is_refused(change, cause, tmp_path):
    sweep = SWEEP | {"max_bits": 10**4, "folder": tmp_path}
    measure_ber(**sweep)
    before = (tmp_path / "run.json").read_bytes()
    with pytest.raises(InputError, match=f"another run, with {cause}"):
        measure_ber(**sweep | change)
    assert (tmp_path / "run.json").read_bytes() == before
    assert measure_ber(**sweep | change, restart=True).points


@pytest.mark.parametrize(
    "content", ["", "[]", '{"format_version": 2}', '{"format_version": 1, "sweep": 3}']
)
def test_a_damaged_run_is_refused(content, tmp_path):
    (tmp_path / "run.json").write_text(content)
    with pytest.raises(InputError, match="cannot be resumed"):
        measure_ber(**SWEEP, folder=tmp_path)


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_same_command_resumes(blow, status, tmp_path):
    command = [
        sys.executable,
        "-m",
        "ciftn_cli",
        "ber",
        "--arith",
        "fixed",
        "--ebn0",
        "6,10",
        "--jobs",
        "1",
        "-o",
        tmp_path,
    ]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not (tmp_path / "run.json").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(blow)
    assert process.returncode == status and not (tmp_path / "ber.csv").exists()
    subprocess.run(command, check=True)
    assert (tmp_path / "ber.csv").read_text() == measure_ber(
        Spec(), [6, 10], arith=["fixed"]
    ).to_csv()


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(unbroken):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        victim, rounds = cluster.workers[0].process.process, []

        def kill_one(result):
            rounds.append(result)
            if len(rounds) == 3:
                os.kill(victim.pid, signal.SIGKILL)

        result = measure_ber(**SWEEP, scheduler=cluster.scheduler_address, progress=kill_one)
        assert not victim.is_alive()
    assert result.to_csv() == unbroken


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("ciftn_sim.ber.workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # ours, bound but never listening
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            measure_ber(**SWEEP, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
