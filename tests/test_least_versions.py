"""The least version of everything that pyproject.toml asks for, installed together and used."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
COMMANDS = """
generate -o bundle
cosim --bundle bundle --bits 1e4 --core detector
synth --bundle bundle --core tx
board build --board icebreaker --span 2
ber --ebn0 3:6:1 --at-ber 0.01 --max-bits 2e5 -o ber
ber --code ldpc-3/4 --ebn0 3 --max-bits 1e5 -o coded
wordlength --max-loss 0.15 --at-ber 3e-3 --no-synth
tx in air.sigmf-meta --code ldpc-3/4 --framing packet --sample-rate 48000
channel air.sigmf-meta heard.sigmf --ebn0 9 --backoff-db 3
rx heard.sigmf out --report report.html
tx in air.wav --sample-rate 48000
channel air.wav heard.mat
rx heard.mat burst
"""
ON_A_CLUSTER = """
from distributed import LocalCluster
from ciftn import Spec
from ciftn_sim import measure_ber
sweep = dict(spec=Spec(), ebn0_db=[6, 8], max_bits=10**6)
here = dict(host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=2, processes=False, **here) as cluster:
    counted = measure_ber(**sweep, scheduler=cluster.scheduler_address)
assert counted.to_csv() == measure_ber(**sweep).to_csv()
"""
A_PROOF = """
from ciftn import Design
from ciftn_hdl import to_verilog
from ciftn_sim.evidence.formal import prove
from ciftn_sim.evidence.properties import task_names
task = task_names(Design(), "tx")[0]
assert prove(Design(), "tx", to_verilog(Design(), "tx"), task).passed
"""


def least_versions():
    extras = PROJECT["project"]["optional-dependencies"].values()
    wanted = [*PROJECT["build-system"]["requires"], *PROJECT["project"]["dependencies"]]
    wanted += [requirement for extra in extras for requirement in extra]
    return [requirement.replace(">=", "==") for requirement in wanted if "=" in requirement]


@pytest.mark.slow
@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="those have wheels for the least Python"
)
def test_the_three_uses_and_a_cluster_run_on_the_least_versions(tmp_path):
    def run(*command):
        settings = os.environ | {"CIFTN_CACHE": str(tmp_path / "cache")}
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"

    run(sys.executable, "-m", "venv", "env")
    python = tmp_path / "env" / "bin" / "python"
    install = [python, "-m", "pip", "install", "--no-compile"]
    run(*install, *least_versions())
    run(*install, "--no-build-isolation", "--no-index", f"{ROOT}[cluster,formal]")
    (tmp_path / "in").write_bytes(payload := bytes(range(256)) * 4)
    for command in COMMANDS.strip().splitlines():
        run(python, "-m", "ciftn_cli", *command.split())
    assert (tmp_path / "out").read_bytes() == (tmp_path / "burst").read_bytes() == payload
    run(python, "-c", ON_A_CLUSTER)
    run(python, "-c", A_PROOF)
