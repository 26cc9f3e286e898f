"""Text templates. In one of HTML or XML, every value is escaped."""

from collections.abc import Callable
from typing import Any

import jinja2

import ciftn


def renderer(package: str) -> Callable[..., str]:
    """render(template, **values), for the templates folder of a package."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=jinja2.select_autoescape(["html.j2", "xml.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )

    def render(template: str, **values: Any) -> str:
        return templates.get_template(f"{template}.j2").render(version=ciftn.__version__, **values)

    return render


render = renderer("ciftn_hdl")
