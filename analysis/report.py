"""The self-contained `report.html`."""

import base64
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.claims import tally
from analysis.experience import CRITERION
from analysis.results import Result, readable
from analysis.scorecard import has_control, reasons_for_gaps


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
    templates.globals.update(
        criterion=CRITERION, has_control=has_control, reasons_for_gaps=reasons_for_gaps, tally=tally
    )
    return templates.get_template("report.html").render(
        result=result,
        pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
    )
