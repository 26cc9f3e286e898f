"""The cache mends itself, and does not grow for ever."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from filelock import FileLock

import ciftn
from ciftn.support.cache import UNUSED_DAYS, cached, expire

KERNEL = "from .support.arrays import kernel\n@kernel\ndef scaled(x): return {} * x\n"
CALL = "from ciftn.own import scaled; print(scaled(1), len(scaled.stats.cache_misses))"


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("CIFTN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def build_program(folder):
    (folder / "bin").mkdir()
    (folder / "bin" / "program").write_bytes(b"whole")
    (folder / "bin" / "program").chmod(0o755)


@pytest.mark.parametrize(
    "damage",
    [
        lambda program: program.write_bytes(b"who"),
        lambda program: program.write_bytes(bytes(5)),
        lambda program: program.unlink(),
        lambda program: program.chmod(0o644),
        lambda program: (program.parents[1] / "complete").write_bytes(b""),
    ],
    ids=["cut", "zeroed", "deleted", "not executable", "record cut"],
)
def test_a_damaged_build_is_built_again_and_an_intact_one_is_not(damage, root):
    builds = []

    def program():
        folder = cached("test", ["x"], lambda folder: builds.append(build_program(folder)))
        return folder / "bin" / "program"

    damage(program())
    assert program().read_bytes() == b"whole" and os.access(program(), os.X_OK)
    assert len(builds) == 2


def test_only_our_own_folders_that_have_long_gone_unused_are_removed(root):
    unused, reused, busy = (cached("test", [name], build_program) for name in "abc")
    others = [root / "numba" / "0123456789ab", root / "test" / "the users own"]
    long_ago = time.time() - (UNUSED_DAYS + 1) * 24 * 3600
    for folder in (unused, reused, busy, *others):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder, (long_ago, long_ago))
    expire.cache_clear()  # as in a new process
    with FileLock(f"{busy}.lock"):
        cached("test", ["b"], pytest.fail)
    assert [each.exists() for each in (unused, reused, busy, *others)] == [0, 1, 1, 0, 1]
    assert not Path(f"{unused}.lock").exists()


class Install:
    """A copy of the model's `support`, with one kernel that multiplies."""

    def __init__(self, folder):
        self.folder, model = folder, Path(ciftn.__file__).parent
        shutil.copytree(model / "support", folder / "ciftn" / "support")
        shutil.copy(model / "errors.py", folder / "ciftn")
        (folder / "ciftn" / "__init__.py").touch()

    def edit(self, factor):
        (self.folder / "ciftn" / "own.py").write_text(KERNEL.format(factor))

    def start(self, code):
        command, pipe = [sys.executable, "-B", "-c", code], subprocess.PIPE
        return subprocess.Popen(command, cwd=self.folder, stdin=pipe, stdout=pipe, text=True)

    def call(self):
        """The kernel's result, and whether it was compiled."""
        return tuple(map(int, self.start(CALL).communicate()[0].split()))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_kernel_whose_file_is_cut_is_compiled_again_once(ending, root, tmp_path):
    (install := Install(tmp_path)).edit(2)
    install.call()
    (file,) = root.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert [install.call(), install.call()] == [(2, True), (2, False)]


def test_edits_displace_old_kernels_but_harm_no_other_install_or_process(root, tmp_path):
    edited, other = Install(tmp_path / "edited"), Install(tmp_path / "other")
    other.edit(9)
    other.call()
    edited.edit(1)
    running = edited.start(f"import ciftn.own; print(flush=True); input(); {CALL}")
    running.stdout.readline()
    for factor in (2, 3, 4):
        edited.edit(factor)
        edited.start("import ciftn.own").communicate()
    assert len(list((root / "numba").iterdir())) == 1 + 2
    assert running.communicate("\n")[0] == "1 1\n"
    assert other.call() == (9, False)
