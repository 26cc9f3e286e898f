"""The bundle's text templates."""

from typing import Any

import jinja2

import ciftn

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ciftn_hdl"),
    autoescape=jinja2.select_autoescape(["html.j2"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.j2").render(version=ciftn.__version__, **values)
