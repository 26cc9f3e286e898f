"""Finding a design's signals by name."""

import re
from collections.abc import Sequence
from typing import Any

from ciftn import InputError

ALL_ONES = ("tkeep", "tstrb", "twakeup")
ROUTING = ("tid", "tdest")
_ROLES = ("tdata", "tvalid", "tready", "tlast", "tuser", *ALL_ONES, *ROUTING)


def find(dut: Any, path: Any) -> Any:
    """The signal or instance at a path such as "lanes[0].rx.aclk". A handle stands for itself."""
    if not isinstance(path, str):
        return path
    found = dut
    for name, index in re.findall(r"([^.\[\]]+)|\[(\d+)\]", path):
        try:
            found = found[name or int(index)]
        except (KeyError, IndexError, TypeError):
            raise InputError(f"{found._path} has nothing named {name or index}") from None
    return found


class StreamSignals:
    """The signals whose names start with one prefix. Each that the stream lacks is None."""

    def __init__(self, dut: Any, path: str) -> None:
        instance, _, self.prefix = path.rpartition(".")
        self.scope = find(dut, instance)
        self.suffixes = self._spelling()
        """From each role that the stream has, such as "tdata", to how its name ends."""
        if not {"tdata", "tvalid"} <= self.suffixes.keys():
            raise InputError(
                f"{self.scope._path} has no {self.prefix}_tdata and {self.prefix}_tvalid; "
                f"its streams are: {', '.join(self._prefixes()) or 'none'}"
            )
        self.tdata = self.get("tdata")
        self.tvalid = self.get("tvalid")
        self.tready = self.get("tready")
        self.tlast = self.get("tlast")
        self.tuser = self.get("tuser")
        self.tkeep = self.get("tkeep")
        self.tstrb = self.get("tstrb")
        self.routing = self.those(ROUTING)

    def get(self, role: str) -> Any:
        if role not in self.suffixes:
            return None
        return self.scope[f"{self.prefix}_{self.suffixes[role]}"]

    def those(self, roles: Sequence[str] = _ROLES) -> list[Any]:
        """The signals that it has, of these roles."""
        return [self.get(role) for role in roles if role in self.suffixes]

    def _spelling(self) -> dict[str, str]:
        """A role may be spelt as tdata, TDATA or data."""
        suffixes: dict[str, str] = {}
        for role in _ROLES:
            for suffix in (role, role.upper(), role.removeprefix("t")):
                if hasattr(self.scope, f"{self.prefix}_{suffix}"):
                    suffixes.setdefault(role, suffix)
        return suffixes

    def _prefixes(self) -> list[str]:
        matches = (re.fullmatch("(.+)_(tvalid|TVALID|valid)", name) for name in dir(self.scope))
        return sorted(match[1] for match in matches if match)
