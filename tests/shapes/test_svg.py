"""SVG drawings, against closed forms and against what an independent renderer shows."""

import io
import math

import numpy as np
import pytest
import shapely
from outline_helpers import SAMPLES, region
from PIL import Image

from eulerfsi import CaseError


def drawing(body):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="http://www.w3.org/2000/svg" '
        f'width="80mm" height="80mm" viewBox="0 0 8 8">{body}</svg>'
    )


def lines(body):
    return f'<g fill="none" stroke="black" stroke-width="0.05">{body}</g>'


@pytest.mark.parametrize(
    ("body", "area", "bounds"),
    [
        ('<rect x="1" y="1" width="2" height="1"/>', 2, (1, 6, 3, 7)),
        (
            '<g transform="translate(4 4) skewX(45)"><circle r="1"/></g>',
            math.pi,
            (4 - 2**0.5, 3, 4 + 2**0.5, 5),
        ),
        ('<path d="M0 8 Q 3 2 6 8"/>', 12, (0, 0, 6, 3)),
        ('<path d="M0 0H4V4H0Z M1 1V3H3V1Z"/>', 12, (0, 4, 4, 8)),
        ('<path d="M0 0H4V4H0Z M1 1H3V3H1Z"/>', 16, (0, 4, 4, 8)),
        ('<path style="fill-rule:evenodd" d="M0 0H4V4H0Z M1 1H3V3H1Z"/>', 12, (0, 4, 4, 8)),
        (
            '<polygon points="0,8 2,8 0,6" fill="none"/><path d="M4 4h2v2" fill="none"/><text>a</text>',
            2,
            (0, 0, 2, 2),
        ),
        ('<symbol id="a"><rect width="1" height="1"/></symbol><use href="#a" x="2"/>', 1, (2, 7, 3, 8)),
    ],
)
def test_svg_figures(load, body, area, bounds):
    geometry = region(load(drawing(body), "a.svg"))
    assert geometry.area == pytest.approx(area, rel=2e-3)
    assert geometry.bounds == pytest.approx(bounds, abs=1e-3)


def test_svg_with_a_background_needs_an_id(load):
    text = drawing('<rect id="page" width="8" height="8"/><g id="fin"><rect width="2" height="1"/></g>')
    assert region(load(text, "a.svg", encoding="utf-16", id="fin")).area == 2
    with pytest.raises(CaseError, match="inside 'page'; choose one with id"):
        load(text, "a.svg")
    with pytest.raises(CaseError, match=r"shape\.id: .*did you mean 'fin'"):
        load(text, "a.svg", id="fins")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<rect", "not valid XML.*line 2"),
        ('<path d="M0 0 L1 1 L2"/>', "cannot be read"),
        ('<mask id="m"/><g id="fin" mask="url(#m)"><rect width="4" height="4"/></g>', "'fin' has a mask"),
        ('<rect width="4" height="4" style="clip-path: circle(40%)"/>', "<rect> number 1 has a kind of clipping"),
        ('<rect width="4" height="4" transform="rotate(5)" transform-origin="center"/>', "transform-origin"),
        ('<rect width="4" height="4"/><use href="other.svg#a"/>', "<use> number 1 refers to another file"),
        ('<rect width="4" height="4"/><rect x="6" width="4" height="4"/>', "<rect> number 2 reaches off the page"),
        ('<circle cx="20" r="1"/>', "<circle> number 1 lies off the page"),
        ('<rect width="8" height="8"/><circle cx="4" cy="4" r="2" fill="#fff"/>', "may be a background"),
        ('<rect x="2" y="2" width="4" height="4" stroke="red" stroke-width="2"/>', "broad stroke"),
        ('<circle cx="2" cy="2" r="1"/><path id="tail" d="M2 2H7" stroke="red" stroke-width=".4"/>', "'tail' has"),
        (lines('<path id="a" d="M1 1H7V7H1V1.5"/><circle cx="4" cy="4" r="1"/>'), "through 'a' is not closed"),
        (lines('<path d="M1 1H6.9M7 1V6.9M7 7H1.1M1 7V1.1"/><circle cx="4" cy="4" r="1"/>'), "not closed"),
        (lines('<path d="M1 1H5V5H1Z"/>') + '<circle cx="5" cy="5" r="1" fill="white"/>', "white <circle>"),
        (lines('<polygon id="bow" points="1,1 5,5 5,1 1,5"/>'), "'bow': its outline crosses itself"),
        ('<rect x="1" y="5" width="6" height="1"/>' + lines('<path d="M3 5V4.5H4V5"/>'), "not closed"),
        ('<rect width="4" height="4"/><path d="M2 0V5" stroke="#fff" stroke-width=".1"/>', "white line <path>"),
        ('<rect width="4" height="4"/><style>@import "a.css";</style>', "@import"),
        ('<rect width="4" height="4" opacity="0"/>', "no closed or filled figure"),
        (lines("".join(f'<circle cx="4" cy="4" r="{n / 10}"/>' for n in range(1, 40))), "limit of 30 figures"),
        ("<text>wing</text>", "no closed or filled figure"),
        ('<g id="a"><use href="#a"/></g>', "limit of 5,000 elements"),
    ],
)
def test_svg_refusals(load, body, message):
    with pytest.raises(CaseError, match=message):
        load(drawing(body), "a.svg")


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("separate-edges.svg", 4000 - 100 * math.pi),
        ("flowed-text.svg", 800),
        ("invisible.svg", 800),
        ("white-bite.svg", 2000),
        ("scaled-symbol.svg", 800),
        ("nested-svg.svg", 900),
        ("white-notch.svg", 800 - 12.5 * math.pi),
        ("ellipse-one-radius.svg", 400 * math.pi),
        ("keyhole.svg", 4800),
    ],
)
def test_drawings_as_programs_save_them(load, name, area):
    assert region(load((SAMPLES / name).read_text(), name, scale=0.1)).area == pytest.approx(area / 100, rel=1e-4)


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (
            lines('<path d="M1 1H5"/><path d="M5 3A1 1 0 0 0 5 1"/><polyline points="5,3 1,3 1,1.001"/>'),
            8 + math.pi / 2,
        ),
        (lines('<path d="M1 1H7M7 7V1M7 7H1M1 1V7M7 7H1 M0 4H8"/><path d="M3 3H5V5M5 5H3V3"/>'), 32),
        (lines('<path d="M1 1H7V7H1Z M2 2H6V6H2Z M3 3H5V5H3Z"/>'), 24),
        (lines('<path d="M1 1H4V4H1Z"/><path d="M3 3H6V6H3Z"/>'), 17),
        (lines('<path d="M1 1H4V4H1Z"/><path d="M5 1H7V7H1" stroke-dasharray="1"/>'), 9),
        ('<g stroke="black"><line x1="1" y1="1" x2="5" y2="1"/><path d="M5 1L1 5"/><path d="M1 5V1"/></g>', 8),
        ('<rect x="1" y="1" width="4" height="4" fill="white" stroke="black"/>', 16),
        ('<rect x="1" y="1" width="4" height="4" fill="white"/>', 16),
        ('<path d="M1 1H5V5H1Z"/><path d="M2 2H3V3H2Z" fill="white" stroke="red"/>', 15),
        ('<path d="M1 1H5V5H1Z"/>' + lines('<path d="M1 1H5V5H1Z"/>'), 16),
    ],
)
def test_thin_lines_outline_a_shape(load, body, area):
    assert region(load(drawing(body), "a.svg")).area == pytest.approx(area, rel=1e-3)


BAR = '<rect x="1" y="1" width="3" height="2"/>'
OTHER = 'x="5" y="5" width="2" height="2"'
SYMBOL = '<symbol id="s" viewBox="1 1 4 4" %s><path d="M0 0H4V3H0Z"/></symbol>'
SEEN = [
    f'{BAR}<rect {OTHER} fill-opacity="0"/><rect {OTHER} fill="transparent"/><rect {OTHER} fill="rgba(0,0,0,0)"/>',
    f'{BAR}<g opacity="0"><g opacity="1"><rect {OTHER}/></g></g><g display="none"><rect {OTHER} display="inline"/></g>',
    f'<g visibility="hidden"><rect {OTHER}/><g visibility="visible">{BAR}</g></g>',
    f'{BAR}<g class="x y"><rect {OTHER}/></g><style>g.y > rect {{ fill: none }} /* a note */</style>',
    f'<style>.a {{ display: none !important }}</style>{BAR}<rect class="a" style="display:inline" {OTHER}/>',
    f'{BAR}<rect x="20" width="3" height="3"/><pattern id="p"><rect {OTHER}/></pattern>'
    f'<x xmlns="editor"><rect {OTHER}/></x>',
    f'<switch><g requiredExtensions="none"><rect {OTHER}/></g>{BAR}<rect {OTHER}/></switch>',
    f'<rect width="100%" height="100%" fill="#fff"/><a>{BAR}</a>',
    f'<circle cx="4" cy="3" r="1" fill="white"/>{BAR}<circle cx="1" cy="1" r="1" color="white" fill="currentColor"/>',
    '<circle cx="4" cy="4" r="3"/><circle cx="4" cy="4" r="2" fill="white"/><circle cx="4" cy="4" r="1"/>',
    f'<clipPath id="c"><circle r="3.5"/></clipPath><g transform="translate(1 1)" clip-path="url(#c)">{BAR}</g>',
    '<clipPath id="c" transform="scale(2)"><path clip-rule="evenodd" d="M0 0H3V3H0Z M1 1H2V2H1Z"/></clipPath>'
    '<circle cx="4" cy="4" r="3.5" clip-path="url(#c)"/>',
    SYMBOL % "" + '<use href="#s" x="1" y="2" width="6" height="3"/>',
    SYMBOL % 'preserveAspectRatio="none"' + '<use href="#s" x="1" y="2" width="6" height="3" transform="rotate(9)"/>',
    SYMBOL % 'preserveAspectRatio="xMaxYMin slice"' + '<use href="#s" x="1" y="2" width="6" height="3"/>',
    SYMBOL % 'overflow="visible"' + '<use href="#s" x="2" y="2" width="4" height="4"/>',
    '<svg x="2" y="3" width="3" height="50%"><circle r="3.5"/><rect x="2" y="2" width="50%" height="25%"/></svg>',
    f'<defs><g id="b" transform="scale(.5)">{BAR}</g></defs><use href="#b" y="4"/><use href="#b" x="50%" fill="red"/>',
    f'<linearGradient id="g"><stop stop-color="red"/></linearGradient><g fill="url(#g)">{BAR}</g>',
    '<rect x="1" y="1" width="1.5mm" height="4" rx="1.5"/>',
    '<rect x="1" y="1" width="6" height="3" ry="40%"/><rect x="1" y="5" width="6" height="2" rx="0" ry="1"/>',
    '<svg width="8" height="5"><circle cx="50%" cy="50%" r="30%"/></svg>',
    f'{BAR}<circle cx="6" cy="6"/><rect x="5" y="1" width="2"/><ellipse cx="2" cy="6" ry="1"/>',
    '<polygon points="4,1 6,7 1,3 7,3 2,7"/>',
    '<polygon points="4,1 6,7 1,3 7,3 2,7" fill-rule="evenodd"/>',
    '<path d="M1 1H7V7H1V1L3 3H5V5H3V3Z"/>',
    f'<g transform="translate(3,2)rotate(30 1 1) scale(1.5,1e0)matrix(1 0 0 1-1-.5)" p-id="7">{BAR}</g>',
]


NOTCH = '<circle cx="4" cy="2" r="1" %s/>'
WHITE_GRADIENT = (
    '<linearGradient id="w"><stop style="stop-color:#fff"/></linearGradient><radialGradient id="g" href="#w"/>'
)


@pytest.mark.parametrize(
    "body",
    [
        *(
            NOTCH % f'style="--paper: white; fill: {colour}"'
            for colour in (
                "light-dark(rgb(255, 255, 255), rgb(18, 18, 18))",
                "var(--unset, #FFF)",
                "var(--paper)",
                "rgb(100% 100% 100% / 1)",
                "hsl(0deg 0% 100%)",
                "hwb(0 100% 0%)",
                "oklch(1 0 0)",
                "lab(100 0 0)",
                "color(display-p3 1 1 1)",
                "#ffffff icc-color(sRGB, 1, 1, 1)",
                "url(#missing) white",
            )
        ),
        WHITE_GRADIENT + NOTCH % 'fill="url(#g)"',
        "<style>@media screen { circle { fill: white } } @media print { circle { fill: red } }</style>" + NOTCH % "",
        "<style>@supports (color: light-dark(#000, #fff)) { svg { --bg: light-dark(#fff, #121212) } }</style>"
        + NOTCH % 'style="fill: var(--bg)"',
    ],
)
def test_white_however_it_is_written(load, body):
    assert region(load(drawing(BAR + body), "a.svg")).area == pytest.approx(6 - math.pi / 2, rel=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<image width="2" height="2" href="a.png"/>', "<image> number 1 .*trace it"),
        ("<star/>", "<star>, that is not read"),
        ('<circle r="1"><set attributeName="r" to="2"/></circle>', "holds a <set>"),
        (NOTCH % 'fill="color-mix(in srgb, white, red)"', "colour 'color-mix.*plain colour"),
        (NOTCH % 'fill="whte"', "colour 'whte'"),
        ('<pattern id="p"/>' + NOTCH % 'fill="url(#p)"', "<pattern>"),
        (
            '<linearGradient id="g"><stop/><stop stop-opacity="0"/></linearGradient>' + NOTCH % 'fill="url(#g)"',
            "gradient that fades",
        ),
        (NOTCH % 'filter="url(#f)"', "remove the filter"),
        (NOTCH % 'style="mix-blend-mode: difference"', "blend mode"),
        (NOTCH % 'style="scale: 2"', "'scale: 2'"),
        (NOTCH % 'style="transform: translate3d(1px, 0, 0)"', "apply the transform"),
        (NOTCH % 'style="transform: translate(10%)"', "apply the transform"),
        (NOTCH % 'style="transform: scale(2); transform-box: fill-box"', "transform-box"),
        (NOTCH % 'style="r: 2em"', "'2em'"),
        ('<path d="M5 5H7V7Z" marker-mid="url(#m)"/>', "markers"),
        ("<path style=\"d: path('M5 5H7V7Z')\"/>", "<path> number 1 has a d"),
        ("<style>@media (min-width: 9px) { circle { fill: white } }</style>" + NOTCH % "", "@media"),
        ('<clipPath id="c"><text>a</text></clipPath>' + NOTCH % 'clip-path="url(#c)"', "clipping path.*<text>"),
    ],
)
def test_what_is_not_read_is_refused_unless_it_is_hidden_or_not_chosen(load, body, message):
    with pytest.raises(CaseError, match=message):
        load(drawing(BAR + body), "a.svg")
    assert region(load(drawing(f'<g id="bar">{BAR}</g>{body}'), "a.svg", id="bar")).area == 6
    assert region(load(drawing(f'{BAR}<g display="none">{body}</g>'), "a.svg")).area == 6


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ('transform="scale(-1, 1)"', "transform of the whole page"),
        ('style="background-color: black"', "make the page white"),
        ('preserveAspectRatio="none" width="2" height="1"', "stretched"),
    ],
)
def test_a_page_that_changes_the_picture_is_refused(load, page, message):
    assert region(load(f'<svg viewBox="0 0 8 8" transform="rotate(0)">{BAR}</svg>', "a.svg")).area == 6
    with pytest.raises(CaseError, match=message):
        load(f'<svg viewBox="0 0 8 8" {page}>{BAR}</svg>', "a.svg")


def test_the_styles_that_editors_add_are_harmless(load):
    style = (
        "color:#000;font-variation-settings:normal;text-indent:0;writing-mode:lr-tb;baseline-shift:baseline;"
        "white-space:normal;shape-padding:0;clip-rule:nonzero;display:inline;overflow:visible;isolation:auto;"
        "mix-blend-mode:normal;color-interpolation:sRGB;solid-color:#000;vector-effect:none;marker:none;"
        "stroke-dasharray:none;paint-order:markers fill stroke;enable-background:accumulate;-inkscape-stroke:none"
    )
    label = '<switch><foreignObject requiredFeatures="x"/><image href="a.png"/></switch>'
    page = '<svg style="background: transparent; background-color: transparent; color-scheme: light dark;" '
    assert region(load(drawing(f'<g style="{style}">{BAR}</g>{label}').replace("<svg ", page), "a.svg")).area == 6


@pytest.mark.slow
@pytest.mark.parametrize("body", SEEN, ids=range(len(SEEN)))
def test_the_shape_is_what_a_renderer_shows(load, body):
    resvg = pytest.importorskip("resvg_py")
    text = drawing(body).replace("80mm", "200")
    picture = Image.open(io.BytesIO(bytes(resvg.svg_to_bytes(svg_string=text, background="#ffffff", dpi=96))))
    inked = np.asarray(picture.convert("RGB")).min(axis=2) < 128
    x, y = np.meshgrid((np.arange(200) + 0.5) / 25, 8 - (np.arange(200) + 0.5) / 25)
    shape = region(load(text, "a.svg"))
    differing = shapely.points(x, y)[shapely.contains_xy(shape, x, y) != inked]
    assert inked.sum() > 1000
    assert shapely.distance(differing, shape.boundary).max(initial=0) < 1 / 25
