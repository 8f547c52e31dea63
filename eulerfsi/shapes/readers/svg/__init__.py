"""The shape that an SVG drawing shows, in its own units and with y turned upwards."""

from __future__ import annotations

from eulerfsi.reading.messages import Problem, shown, suggestion
from eulerfsi.shapes.readers.svg.document import Document
from eulerfsi.shapes.readers.svg.elements import drawn_elements
from eulerfsi.shapes.readers.svg.painting import painted
from eulerfsi.shapes.regions import Region


def read_svg(text: str, element_id: str | None) -> Region:
    """All figures together, or only those of the element or group with this id."""
    document = Document(text)
    elements = drawn_elements(document)
    if element_id is None:
        return painted(elements, document.page)
    ids = dict.fromkeys(name for element in elements for name in element.ids)
    if element_id not in ids:
        raise Problem(f"has no visible element {shown(element_id)}; {suggestion(element_id, ids)}", "id")
    return painted([element for element in elements if element_id in element.ids], page=None)
