"""A result as HTML: the self-contained `report.html`, and the same for a notebook's cell.

Each function takes a `Result`. That class uses this module to show itself, so it is not imported.
"""

import base64
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.figures.rendered import caption_of, for_screen
from analysis.reporting.claims import tally, undetermined
from analysis.scores.experience import CRITERION
from analysis.scores.readings import side_by_side
from analysis.scores.scorecard import (
    has_control,
    in_parts,
    marks_of,
    reasons_for_gaps,
    reasons_for_marks,
)
from analysis.values import readable


def report_html(result: Any, pictures: Mapping[tuple[str, str], bytes]) -> str:
    """Write the page. `pictures` holds each figure as a PNG, by result and figure name."""
    return _fill("report.html", result, pictures)


def notebook_html(result: Any) -> str:
    """Write the report as a fragment, whose style leaves the rest of a notebook alone."""
    pictures = {
        (part.name, name): for_screen(figure)
        for part in result.walk()
        for name, figure in part.figures.items()
    }
    return _fill("result.html", result, pictures)


def _fill(template: str, result: Any, pictures: Mapping[tuple[str, str], bytes]) -> str:
    templates = Environment(
        loader=PackageLoader("analysis.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["readable"] = readable
    templates.globals.update(
        caption_of=caption_of,
        criterion=CRITERION,
        has_control=has_control,
        in_parts=in_parts,
        reasons_for_gaps=reasons_for_gaps,
        marks_of=marks_of,
        reasons_for_marks=reasons_for_marks,
        side_by_side=side_by_side,
        tally=tally,
        undetermined=undetermined,
    )
    return templates.get_template(template).render(
        result=result,
        pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
    )
