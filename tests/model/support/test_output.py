"""One run at a time writes a folder, and it removes its predecessor's files and no others."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ciftn import InputError
from ciftn.errors import InputWarning
from ciftn.iq.pipes import writing
from ciftn.support import ledger
from ciftn.support.output import holding, write_output

HOLD = """
import pathlib, sys
from ciftn.support.output import holding, staged
with holding(folder := pathlib.Path(sys.argv[1])), staged(folder) as scratch:
    (scratch / "half").write_text("written")
    print(flush=True)
    sys.stdin.read()
"""


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")} - {ledger.FILE}


def test_a_run_keeps_others_out_until_it_is_killed_and_leaves_nothing(tmp_path):
    (folder := tmp_path / "out").mkdir()
    (tmp_path / "link").symlink_to(folder)
    command, pipe = [sys.executable, "-c", HOLD, folder], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as first:
        first.stdout.readline()
        for spelling in (folder, tmp_path / "link"):
            with pytest.raises(InputError, match="another run is writing"):
                write_output(spelling, "report", {"a": "second"})
        first.kill()
    write_output(folder, "report", {"a": "third"})
    assert names(folder) == {"a"}


def test_a_call_from_within_may_hold_the_folder_too_but_another_thread_may_not(tmp_path):
    with holding(folder := tmp_path / "out"), ThreadPoolExecutor(1) as other:
        write_output(tmp_path / "out" / ".." / "out", "report", {"a": "mine"})
        with pytest.raises(InputError, match="another run"):
            other.submit(write_output, folder, "report", {"a": "theirs"}).result()
    assert (folder / "a").read_text() == "mine"


def test_a_folder_that_was_only_held_is_not_left_behind(tmp_path):
    with holding(tmp_path / "build" / "out"):
        pass
    assert not names(tmp_path)


def test_two_runs_cannot_grow_one_file(tmp_path):
    with writing(tmp_path / "log.csv", live=True) as first:
        first.write(b"first")
        with pytest.raises(InputError, match=r"another run is writing to .*log\.csv"):
            with writing(tmp_path / "log.csv", live=True):
                pass
    assert (tmp_path / "log.csv").read_bytes() == b"first"


def test_only_an_outputs_own_unedited_files_go(tmp_path):
    ours = dict.fromkeys(["page", "old", "sub/old", "edited", "shared", "linked"], "ours")
    write_output(tmp_path, "report", ours)
    write_output(tmp_path, "bundle", {"shared": "ours", "core": "ours"})
    for name in ("edited", "notes"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "linked").rename(tmp_path / "saved")
    (tmp_path / "linked").symlink_to("saved")
    with pytest.warns(InputWarning, match="edited is from an earlier run"):
        write_output(tmp_path, "report", {"page": "new"})
    assert names(tmp_path) == {"page", "edited", "notes", "shared", "core", "linked", "saved"}


def test_an_output_can_be_added_to_and_removed(tmp_path):
    write_output(tmp_path, "report", {"a": "1"})
    write_output(tmp_path, "report", {"b": "2"}, adding=True)
    assert names(tmp_path) == {"a", "b"}
    write_output(tmp_path, "report", {})
    assert not list(tmp_path.iterdir())


def test_a_write_that_fails_removes_nothing(tmp_path):
    write_output(tmp_path, "report", {"old": "1"})
    (tmp_path / "new").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        write_output(tmp_path, "report", {"new": "2"})
    assert names(tmp_path) == {"old", "new"}


@pytest.mark.parametrize("damaged", [False, True])
def test_a_ledger_cannot_reach_outside_its_folder_and_may_be_damaged(damaged, tmp_path):
    (mine := tmp_path / "mine").write_text("mine")
    (folder := tmp_path / "out").mkdir()
    (folder / "up").symlink_to(tmp_path)
    listed = dict.fromkeys(["../mine", str(mine), "up/mine"], ledger.digest_of(mine))
    text = json.dumps({"outputs": {"report": listed}})
    (folder / ledger.FILE).write_text(text[:30] if damaged else text)
    write_output(folder, "report", {"page": "new"})
    assert mine.exists() and (folder / "page").exists()
