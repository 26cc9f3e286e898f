"""The files that a plug-in is written in, so that a change to any of them can be seen."""

import inspect
import sysconfig
from contextlib import suppress
from functools import partial
from modulefinder import ModuleFinder
from pathlib import Path
from typing import Any

from .detector import FORMS, DetectorForms
from .plugins import file_of


def main_files(forms: DetectorForms) -> list[Path]:
    """The file that was loaded for it; or else those that define its forms."""
    return [loaded] if (loaded := file_of(forms)) else _defining_files(forms)


def all_files(forms: DetectorForms) -> list[Path]:
    """Those, and the files of the user's own that they import."""
    roots = dict.fromkeys([*main_files(forms), *_defining_files(forms)])
    return list(dict.fromkeys(file for root in roots for file in (root, *_imported_by(root))))


def _defining_files(forms: DetectorForms) -> list[Path]:
    """What is typed into a notebook has none."""
    written = filter(None, (getattr(forms, form) for form in FORMS))
    return [file for file in dict.fromkeys(map(_defined_in, written)) if file.is_file()]


def _defined_in(form: Any) -> Path:
    form = inspect.unwrap(form.func if isinstance(form, partial) else form)
    if code := getattr(form, "__code__", None):
        return Path(code.co_filename)
    return Path(getattr(inspect.getmodule(form), "__file__", None) or "")


def _imported_by(file: Path) -> list[Path]:
    """From its own folder. In a package, that may be any file."""
    if (file.parent / "__init__.py").exists():
        return sorted(file.parent.rglob("*.py"))
    if file.parent == Path(sysconfig.get_path("purelib")):  # its neighbours are other libraries
        return []
    finder = ModuleFinder([str(file.parent)])
    with suppress(SyntaxError, ImportError):  # in an import that never runs
        finder.run_script(str(file))
    return sorted(
        Path(name) for each in finder.modules.values() if (name := vars(each)["__file__"])
    )
