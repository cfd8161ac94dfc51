"""Pages with everything inside them. Users' text appears in them only escaped."""

import base64
from typing import Any

import jinja2

from .terminal import cell_text


def inline_image(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def filled(template: str, **values: Any) -> bytes:
    loader = jinja2.PackageLoader(__package__, "pages")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = cell_text
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(**values).encode(errors="replace")
