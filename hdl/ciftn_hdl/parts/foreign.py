"""A user's Amaranth component inside one of our cores."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from amaranth.hdl import Elaboratable, Fragment, Signal

from ciftn import InputError
from ciftn.parts.plugins import failure_in_words


class Foreign(Elaboratable):
    """To Amaranth it is just that component. Our printer leaves it to Amaranth's own back end."""

    def __init__(
        self,
        component: Any,
        inputs: dict[str, Signal],
        outputs: dict[str, Signal],
        refusal: Callable[[str], InputError],
    ) -> None:
        """`refusal` makes an error that names the component's owner."""
        self._component, self._refusal = component, refusal
        self.inputs, self.outputs = inputs, outputs

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise self._refusal(f"raised {failure_in_words(error)}, in its core") from error

    def elaborate(self, platform: Any) -> Fragment:
        with self.blamed():
            return Fragment.get(self._component, platform)
