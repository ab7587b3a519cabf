"""HTML pages: templates that escape all text, with their styles and pictures inside."""

import base64
from functools import cache

import jinja2

from corrrisk import __version__
from corrrisk.report.names import printable
from corrrisk.report.words import counted


def render(template: str, **context: object) -> str:
    """Fill a file of `templates/`, which extends `base.html` and may import `macros.html`."""
    return _environment().get_template(template).render(version=__version__, **context)


def _png_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("corrrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(png_uri=_png_uri, printable=printable, counted=counted)
    return environment
