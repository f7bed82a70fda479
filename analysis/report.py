"""The self-contained `report.html`."""

import base64
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.claims import tally
from analysis.results import Result, readable
from analysis.scorecard import reasons_for_gaps


def report_html(result: Result, pictures: Mapping[tuple[str, str], bytes]) -> str:
    """Write the page. `pictures` holds each figure as a PNG, by result and figure name."""
    templates = Environment(
        loader=PackageLoader("analysis"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["readable"] = readable
    return templates.get_template("report.html").render(
        result=result,
        reasons_for_gaps=reasons_for_gaps,
        tally=tally,
        pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
    )
