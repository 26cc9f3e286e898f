"""A Dask cluster of our own on this machine, whose scheduler cannot import ciftn."""

import pickle
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import ciftn
from ciftn import InputError, Spec, load_plugin
from ciftn.parts.plugins import forgetting
from ciftn_sim import measure_ber, measure_sweep
from ciftn_sim.ber.cluster import _guarded

SWEEP = {"spec": Spec(), "ebn0_db": [6, 8], "errors": 10**6, "max_bits": 10**7}
WITHOUT_CIFTN = "sys.modules.update(ciftn=None, ciftn_sim=None)"
SERVE = """
import asyncio, sys
{setup}
from distributed import Scheduler, Worker
async def serve():
    async with {server} as server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""


class Cluster:
    def __init__(self):
        self.processes = []
        scheduler = "Scheduler(host='127.0.0.1', dashboard=False, dashboard_address='127.0.0.1:0')"
        self.scheduler, self.address = self._start(scheduler, WITHOUT_CIFTN)

    def _start(self, server, setup):
        command = [sys.executable, "-c", SERVE.format(server=server, setup=setup)]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.processes.append(process)
        return process, process.stdout.readline().decode().strip()

    def worker(self, setup=""):
        options = "nthreads=1, host='127.0.0.1', dashboard_address='127.0.0.1:0'"
        return self._start(f"Worker({self.address!r}, {options})", setup)[0]

    def run(self, at_third_round=lambda: None, **options):
        rounds = []

        def progress(result):
            rounds.append(result)
            if len(rounds) == 3:
                at_third_round()

        return measure_ber(**SWEEP, scheduler=self.address, progress=progress, **options)


@pytest.fixture
def cluster():
    yield (made := Cluster())
    for process in made.processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def unbroken():
    return measure_ber(**SWEEP).to_csv()


def test_losing_a_worker_changes_nothing_and_losing_the_last_is_said(
    cluster, unbroken, tmp_path, monkeypatch
):
    first, second = cluster.worker(), cluster.worker()
    assert cluster.run(first.kill).to_csv() == unbroken
    monkeypatch.setattr("ciftn_sim.ber.cluster._LOST_WORKER_SECONDS", 1)
    with pytest.raises(InputError, match=r"last worker .* has gone.*counts so far are saved"):
        cluster.run(second.kill, folder=tmp_path)
    assert measure_ber(**SWEEP, folder=tmp_path).to_csv() == unbroken


def test_a_worker_with_other_code_or_none_does_no_work_whenever_it_joins(
    cluster, unbroken, tmp_path
):
    model = shutil.copytree(Path(ciftn.__file__).parent, tmp_path / "other" / "ciftn")
    (model / "design.py").write_text((model / "design.py").read_text() + "# one change\n")
    sound = cluster.worker()

    def swap():
        sound.kill()
        cluster.worker(f"sys.path.insert(0, {str(model.parent)!r})")

    with pytest.raises(InputError, match=r"has other ciftn code.*counts so far are saved"):
        cluster.run(swap, folder=tmp_path / "run")
    assert measure_ber(**SWEEP, folder=tmp_path / "run").to_csv() == unbroken
    with Client(cluster.address, set_as_default=False) as client:
        client.retire_workers(list(client.nthreads()))
    cluster.worker(WITHOUT_CIFTN)
    with pytest.raises(InputError, match="cannot import ciftn"):
        cluster.run(folder=tmp_path / "none")
    assert not (tmp_path / "none").exists()


def test_a_worker_on_another_python_is_sent_no_bytecode_and_is_refused(cluster, monkeypatch):
    # Unlike Dask's cloudpickle, pickle cannot send code. Nor may this need ciftn to be loaded.
    sent = pickle.dumps(_guarded(pickle.dumps((int, ()))))
    load = f"import sys, pickle; {WITHOUT_CIFTN}; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", load], input=sent, check=True)
    cluster.worker()
    monkeypatch.setattr("ciftn_sim.ber.guard.python_version", lambda: "3.99")
    with pytest.raises(InputError, match=r"runs Python 3\.\d+, and this end runs 3\.99"):
        cluster.run()


@pytest.mark.slow  # it waits for Dask to give up
@pytest.mark.slow
def test_a_sweep_has_the_same_counts_on_a_cluster(cluster):
    cluster.worker()
    grid = Spec(), {"tau": [0.45, 0.5]}, [4, 6]
    there = measure_sweep(*grid, max_bits=10**6, scheduler=cluster.address)
    assert there.to_csv() == measure_sweep(*grid, max_bits=10**6).to_csv()


def test_a_scheduler_that_dies_is_one_line(cluster, tmp_path):
    cluster.worker()
    flags = ["--ebn0", "12", "--max-bits", "1e12", "--scheduler", cluster.address, "-o", tmp_path]
    command = [sys.executable, "-m", "ciftn_cli", "ber", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("Measuring")
        cluster.scheduler.kill()
        line = process.stderr.read().strip()
    assert re.fullmatch(r"ciftn: the scheduler .* has gone.* are saved.*", line), line
    assert process.returncode == 2


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("ciftn_sim.ber.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # ours, bound but never listening
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            measure_ber(**SWEEP, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.slow
def test_a_plug_in_travels_to_a_worker_that_lacks_its_file(cluster):
    cluster.worker()
    with forgetting():
        (example,) = load_plugin(Path(__file__).parents[3] / "examples" / "plugin.py")
        sweep = SWEEP | {"spec": Spec(detector=example), "max_bits": 10**6}
        there = measure_ber(**sweep, scheduler=cluster.address)
        assert there.to_csv() == measure_ber(**sweep).to_csv()
