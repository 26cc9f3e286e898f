import shutil

import numpy as np
import pytest
from hypothesis import settings

from ciftn import Design, Spec
from ciftn_cli import main
from ciftn_hdl import write_bundle
from ciftn_hdl.cores import cores_of

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        if not shutil.which(mark.args[0]):
            pytest.skip(f"{mark.args[0]} is not installed")


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """The default bundle. Copy it before changing it."""
    return write_bundle(Design(), tmp_path_factory.mktemp("bundle"))


@pytest.fixture(scope="session")
def coded_bundle(tmp_path_factory):
    spec = Spec(code="ldpc-13/16", framing="packet", lanes=8, iterations=3)
    return write_bundle(Design(spec), tmp_path_factory.mktemp("coded"))


@pytest.fixture
def bundle_with(core, request):
    """A bundle that has the test's `core`."""
    return request.getfixturevalue("bundle" if core in cores_of(Design()) else "coded_bundle")


@pytest.fixture
def ciftn(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
