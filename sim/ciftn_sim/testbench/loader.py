"""The module that cocotb imports for `simulate`. It puts the user's file of tests in its own place.

cocotb would import that file as a module with no package, in which a relative import fails.
"""

import os
import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from itertools import takewhile
from pathlib import Path
from types import ModuleType


def _package_of(folder: Path) -> str:
    """The name by which the folder can be imported, once this has been called."""
    folders = [folder, *folder.parents]
    if packages := [*takewhile(lambda each: (each / "__init__.py").exists(), folders)]:
        sys.path.insert(0, str(packages[-1].parent))
        return ".".join(package.name for package in reversed(packages))
    # Its own name might be that of an installed package, or hold a dot, so it gets another.
    name = "ciftn_tests"
    for each in reversed(folders):
        sys.modules[name] = module_from_spec(ModuleSpec(name, None, is_package=True))
        sys.modules[name].__path__.append(str(each))
        package, name = name, f"{name}.folder"
    return package


def _load(file: Path) -> ModuleType:
    package = _package_of(file.parent)
    name = f"{package}.{file.stem}"
    spec = find_spec(name)
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    # cocotb names a test after its module, and `only` picks by that name.
    sys.modules.setdefault(file.stem, module)
    module.__name__ = file.stem
    spec.loader.exec_module(module)
    return module


sys.modules[__name__] = _load(Path(os.environ["CIFTN_TESTS"]))
