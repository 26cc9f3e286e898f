"""Finding a detector by its name: among ours, those that were loaded, and those that are installed.

A spec is data. It holds only a name, so no file of a user's is run unless the user loads it.
"""

import hashlib
import importlib.util
import pkgutil
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from ..support.checks import path_of
from .catalogue import DETECTORS
from .detector import DetectorForms

ENTRY_POINTS = "ciftn.detectors"
HOW_TO_LOAD = "give its file with --plugin, or ciftn.load_plugin, or install its package"


_known: dict[str, DetectorForms] = {}
"""The latest of each name, which is the one that a stored spec then stands for."""
_files: dict[DetectorForms, Path] = {}
_modules: dict[str, ModuleType] = {}


def remember(forms: DetectorForms) -> None:
    if forms.name in DETECTORS:
        raise InputError(f"a detector of ours is named {forms.name}; give yours another name")
    if not forms.is_absent:
        _known[forms.name] = forms


@contextmanager
def forgetting() -> Iterator[None]:
    """Whatever is loaded inside is unknown again afterwards."""
    before = _known.copy()
    try:
        yield
    finally:
        _known.clear()
        _known.update(before)


def failure_in_words(error: BaseException) -> str:
    """With the deepest line of the user's own code."""
    ours = (sys.modules[name].__path__[0] for name in ("ciftn", "ciftn_hdl") if name in sys.modules)
    libraries = ("<frozen", sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), *ours)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f" (at {Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def load_plugin(file: str | PathLike[str]) -> list[DetectorForms]:
    """Run a Python file, and give the detectors that it defines. Specs may then name them."""
    path = path_of("plugin", file)
    if not (path.suffix == ".py" and path.is_file()):
        raise InputError(f"cannot load the plug-in {path}: there is no such Python file")
    module = _new_module(path.absolute())
    try:
        # Not through a .pyc, which can outlive an edit that is made within the same second.
        code = compile(path.read_bytes(), path.absolute(), "exec", dont_inherit=True)
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in {path} raised {failure_in_words(error)}") from error
    if not (found := _detectors_in(module)):
        raise InputError(
            f"the plug-in {path} defines no detector; at its top level, write "
            'DETECTOR = ciftn.DetectorForms("name", floating)'
        )
    for forms in found:
        remember(forms)
        _files[forms] = path.absolute()
    return found


def _new_module(file: Path) -> ModuleType:
    """Under the name that importing it would give, if that is free. numba's cache goes by names."""
    # As for a script, its neighbours can be imported. They come last, so they hide no library.
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    name = file.stem
    if name.isidentifier() and name in sys.modules:
        importable = getattr(sys.modules[name], "__file__", None)
    else:
        importable = name.isidentifier() and getattr(importlib.util.find_spec(name), "origin", None)
    if importable != str(file):
        name = f"ciftn_plugin_{hashlib.sha256(bytes(file)).hexdigest()[:16]}"
    source = importlib.util.spec_from_file_location(name, file)
    assert source
    module = sys.modules[name] = _modules[name] = importlib.util.module_from_spec(source)
    return module


def file_of(forms: DetectorForms) -> Path | None:
    """The file that was loaded for it, if one was."""
    return _files.get(forms)


def loaded_modules() -> list[ModuleType]:
    return [module for name, module in _modules.items() if sys.modules.get(name) is module]


def _detectors_in(module: ModuleType) -> list[DetectorForms]:
    values = (each for each in vars(module).values() if isinstance(each, DetectorForms))
    return list(dict.fromkeys(each for each in values if not each.streaming))


def _installed(name: str) -> DetectorForms | None:
    """Its entry point may give the detector, or a module that has it."""
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        about = f"the installed detector {name!r}, {entry.value},"
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(f"{about} raised {failure_in_words(error)}") from error
        for forms in _detectors_in(loaded) if isinstance(loaded, ModuleType) else [loaded]:
            if isinstance(forms, DetectorForms) and forms.name == name:
                remember(forms)
                return forms
        raise InputError(f"{about} is no DetectorForms of that name")
    return None


def detector_if_any(name: str) -> DetectorForms | None:
    if name in DETECTORS:
        ours: DetectorForms = pkgutil.resolve_name(DETECTORS[name])
        return ours
    return _known.get(name) or _installed(name)


def detector_names() -> list[str]:
    installed = entry_points(group=ENTRY_POINTS).names
    return [*DETECTORS, *sorted({*_known, *installed} - {*DETECTORS})]


def find_detector(name: str) -> DetectorForms:
    """One of ours, one that `load_plugin` has loaded, or one that is installed."""
    if forms := detector_if_any(str(name).strip().lower()):
        return forms
    raise InputError(
        f"detector = {name!r:.60} is not valid: it must be one of {', '.join(detector_names())}. "
        f"For a plug-in, {HOW_TO_LOAD}"
    )
