"""A DXF file as an ezdxf document, with nothing lost on the way."""

from __future__ import annotations

import io
import logging
import re
from typing import Any

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem

_CURVE = "LINE|ARC|CIRCLE|ELLIPSE|SPLINE|LWPOLYLINE|POLYLINE|INSERT"
# What ezdxf notes where its repair of a file changes the picture.
_LOSS = re.compile(rf"(Deleted|Removed).*\b({_CURVE})\(#(?!.*no geometry)|.*invalid floating point", re.IGNORECASE)


def load(data: bytes) -> Any:
    try:
        from ezdxf import recover
        from ezdxf.document import Drawing
        from ezdxf.lldxf.tagger import binary_tags_loader
    except ImportError:
        raise Problem("a DXF file needs the ezdxf package; install it with `pip install ezdxf`") from None
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or its notes would join our one message
    binary = data.startswith(b"AutoCAD Binary DXF")
    if not binary:
        data = b"".join(line.rstrip() + b"\n" for line in data.strip().splitlines())
        if _count_entities(data) > limits.DXF_ENTITIES:
            raise too_many_entities()
    try:
        if binary:
            return Drawing.load(binary_tags_loader(data))
        document, auditor = recover.read(io.BytesIO(data))  # as bytes, since the file declares its code page
    except Exception as error:
        raise Problem(f"is not a valid DXF file ({str(error)[:100].rstrip('. ')}); export it again") from None
    if b"\nEOF" not in data and not data.endswith(b"\nENDSEC\n"):
        raise Problem("ends before its EOF mark; export or copy it again")
    for note in (*auditor.errors, *auditor.fixes):
        if _LOSS.match(note.message):
            raise Problem(f"is damaged ({note.message[:150].rstrip('. ')}); repair it with AUDIT, and export it again")
    return document


def _count_entities(data: bytes) -> int:
    """From the text, since loading too many takes seconds."""
    drawn = re.split(rb"\n *2\n(?:BLOCKS|ENTITIES)\n", data, maxsplit=1)[-1].partition(b"\nOBJECTS\n")[0]
    return len(re.findall(rb"(?m)^ *0\n(?!VERTEX|SEQEND|ATTRIB|BLOCK|END|SECTION|EOF)3?[A-Z]", drawn))


def too_many_entities() -> Problem:
    return Problem(f"has more than the limit of {limits.DXF_ENTITIES:,} entities; export the outline alone")
