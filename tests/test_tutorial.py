"""The commands of docs/tutorial.md, as a reader would type them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_tutorial_runs_from_start_to_end(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    install, *steps = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert install.startswith("make setup-all\n") and len(steps) >= 6
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for step in steps:
        done = subprocess.run(
            ["sh", "-e", "-c", step],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{step}\n{done.stdout}\n{done.stderr}"
    assert '"passed": true' in (tmp_path / "build/tutorial/review/review.json").read_text()
    assert "Area and speed" in (tmp_path / "build/tutorial/bundle/datasheet.html").read_text(
        "utf-8"
    )
