"""A circuit as a notebook shows it: a wiring diagram, and the equations of each part."""

from collections.abc import Mapping
from html import escape
from typing import Any

from models_brian import listing

_ROW, _COLUMN, _LETTER = 28, 30, 7.2  # pixels
_FIXED, _LEARNS, _LESIONED = "#444444", "#0072b2", "#d55e00"
_SLANT = 0.71  # a name that is written at 45 degrees is this wide and high, per unit of its length


def as_html(name: str, described: Mapping[str, Any]) -> str:
    """Lay out what `Circuit.describe` gives. Each part's equations unfold at a click."""
    html = [
        '<div class="tex2jax_ignore mathjax_ignore" style="min-width: 0">',
        f"<p><strong>{escape(name)}</strong></p>",
        f'<div style="overflow-x: auto">{diagram(described)}</div>',
        "<p>A line is a population, with its number of cells. An arrow is a projection from one "
        "population to another. Those that learn are thick and blue, and those that are lesioned "
        "are dashed and red.</p>",
    ]
    for section in listing.SECTIONS:
        if described[section]:
            html.append(f"<p><strong>{section.capitalize()}</strong></p>")
        for part, entry in described[section].items():
            equations = escape("\n".join(listing.equations_in(entry)))
            html.append(
                f"<details><summary>{escape(listing.heading(part, entry))}</summary>"
                f'<pre style="overflow-x: auto">{equations}</pre></details>'
            )
    return "\n".join([*html, "</div>"])


def diagram(described: Mapping[str, Any]) -> str:
    """Draw each population as a line and each projection as an arrow between two, in SVG."""
    projections = described["projections"]
    labels = {name: f"{name} ({x['size']:,})" for name, x in described["populations"].items()}
    for entry in projections.values():
        for end in _ends(entry):  # it may be a source of spikes, which has no equations
            labels.setdefault(end, end)

    left = 16 + _LETTER * max(map(len, labels.values()), default=0)
    right = left + _COLUMN * (len(projections) + 1)
    slanted = _SLANT * _LETTER * max(map(len, projections), default=0)
    top = slanted + 16
    height_of = {name: top + _ROW * row for row, name in enumerate(labels, 1)}

    shapes = []
    for name, y in height_of.items():
        shapes.append(
            f'<path d="M{left:.0f} {y:.0f}H{right:.0f}" stroke="#cccccc" stroke-width="2"/>'
            f'<text x="{left - 8:.0f}" y="{y + 4:.0f}" text-anchor="end">{escape(labels[name])}'
            "</text>"
        )
    for column, (name, entry) in enumerate(projections.items(), 1):
        source, target = (round(height_of[end]) for end in _ends(entry))
        shapes.append(
            _arrow(name, entry, round(left + _COLUMN * column), round(top), source, target)
        )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right + slanted:.0f}" '
        f'height="{top + _ROW * (len(labels) + 0.6):.0f}" font-family="monospace" font-size="12" '
        f'role="img" aria-label="Wiring diagram" style="background: #fff; max-width: none">'
        f"{''.join(shapes)}</svg>"
    )


def _ends(projection: Mapping[str, Any]) -> list[str]:
    """Name its two populations, also if it uses only a slice of one."""
    return [projection[end].partition("[")[0] for end in ("source", "target")]


def _arrow(name: str, entry: Mapping[str, Any], x: int, top: int, source: int, target: int) -> str:
    """Draw one projection at `x`, from the height `source` to `target`, with its name on `top`."""
    colour = _LESIONED if entry["lesioned"] else _LEARNS if entry["learns"] else _FIXED
    stroke = f'fill="none" stroke="{colour}" stroke-width="{3 if entry["learns"] else 1.3}"'
    if entry["lesioned"]:
        stroke += ' stroke-dasharray="4 3"'
    back = -9 if target >= source else 9  # from the tip of the arrow to the base of its head
    if source == target:  # a loop above the line
        tail, tip = x - 7, x + 7
        shaft = f"M{tail} {source}v-11a7 7 0 0 1 14 0v2"
    else:
        tail = tip = x
        shaft = f"M{x} {source}V{target + back}"
    return (
        f'<g fill="{colour}"><title>{escape(listing.heading(name, entry))}</title>'
        f'<path d="M{x} {top}V{min(source, target)}" stroke="#e4e4e4"/>'
        f'<text transform="translate({x + 2} {top - 4}) rotate(-45)">{escape(name)}</text>'
        f'<path d="{shaft}" {stroke}/><circle cx="{tail}" cy="{source}" r="3.5"/>'
        f'<path d="M{tip} {target}l-5 {back}h10z"/></g>'
    )
