"""Pictures and commands in three dimensions: what is drawn where, and what hides what."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import tomli_w
from PIL import Image
from spatial_frames import CENTRE, RADIUS, ball_frame

import eulerfsi
from eulerfsi import Case, CaseError, plot_field
from eulerfsi.case.model import load_unchecked
from eulerfsi.cli import app
from eulerfsi.plots.setup import setup_figure

FIN = {"type": "box", "x": [0.2, 0.6], "y": [0, 0.6], "z": [0.3, 0.7]}
CASE = {
    "units": {"length": "m", "time": "s", "mass": "kg"},
    "domain": {"x": [0, 1.6], "y": [0, 1], "z": [0, 1.2], "h": 0.1},
    "fluid": {"density": 1, "viscosity": 0.05},
    "boundaries": {"top": {"type": "wall", "w": "ramp(t, 0.05)"}, "back": "periodic", "front": "periodic"},
    "obstacles": {"ball": {"shape": {"type": "sphere", "center": [1.2, 0.5, 0.9], "radius": 0.2}}},
    "solids": {"fin": {"shape": FIN, "density": 1, "shear_modulus": 1}},
    "markers": {"tip": [0.4, 0.6, 0.5]},
    "time": {"end": 0.2},
    "output": {"every": 0.1, "series_every": 0.05},
    "solver": {"threads": 1},
}
pytestmark = pytest.mark.filterwarnings("ignore::eulerfsi.AccuracyWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the case, and a sweep of it in which the ball moves through a periodic side."""
    folder = tmp_path_factory.mktemp("plots")
    (folder / "case.toml").write_text(tomli_w.dumps(CASE))
    eulerfsi.sweep(CASE, {"obstacles.ball.motion.dz": ["1.5 * t"]}, output=folder / "sweep", jobs=1)
    return folder


@pytest.fixture(scope="module")
def ds(folder):
    return eulerfsi.open_member(eulerfsi.open_sweep(folder / "sweep"))


@pytest.fixture(scope="module")
def frame():
    frame = ball_frame()
    linear = (frame.x + 10 * frame.y + 100 * frame.z).transpose(*frame.phi.dims)
    return frame.assign(p=linear, u=0 * linear + 1, v=0 * linear + 2, w=0 * linear + 3)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def drawn(ax, name):
    return next(artist for artist in ax.get_children() if artist.get_gid() == name)


def pixel(image, x, y):
    """Red, green, blue and opacity, from 0 to 1."""
    left, right, bottom, top = image.get_extent()
    if not (left < x < right and bottom < y < top):
        return np.zeros(4)
    rows, columns, _ = image.get_array().shape
    return (
        image.get_array()[int((y - bottom) / (top - bottom) * rows), int((x - left) / (right - left) * columns)] / 255
    )


def command(*arguments):
    app(list(map(str, arguments)), standalone_mode=False)


@pytest.mark.parametrize(("normal", "across", "up"), ["zxy", "yxz", "xzy"])
def test_a_slice_shows_its_plane_with_the_velocity_in_it(frame, normal, across, up):
    centre, slope, speed = (dict(zip("xyz", row, strict=True)) for row in (CENTRE, (1, 10, 100), (1, 2, 3)))
    at = centre[normal] + 0.15
    ax = plot_field(frame, "p", slice=f"{normal} = {at}", arrows=True)
    exact = slope[normal] * at + slope[across] * frame[across].values + slope[up] * frame[up].values[:, None]
    np.testing.assert_allclose(ax.collections[0].get_array(), exact)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == (across, up, f"t = 0.5, {normal} = {at:g}")
    (outline,) = drawn(ax, "outline").get_segments()
    np.testing.assert_allclose(np.hypot(*(outline - (centre[across], centre[up])).T), 0.2, atol=0.003)
    np.testing.assert_allclose(drawn(ax, "arrows").U, speed[across])
    np.testing.assert_allclose(drawn(ax, "arrows").V, speed[up])


@pytest.mark.slow
def test_the_default_slice_passes_through_the_solids_or_else_the_obstacles(ds):
    assert plot_field(ds, time=0).get_title() == "t = 0 s, z = 0.5 m"
    assert (
        plot_field(ds.assign(solid_index=0 * ds.solid_index - 1), time=0, slice="x").get_title().endswith("x = 1.2 m")
    )
    assert "vorticity about y" in plot_field(ds, slice="y").collections[0].colorbar.ax.get_ylabel()


def test_a_slice_of_a_computed_field_is_that_of_the_whole_field(ds):
    layer = {"z": ds.z.values[5]}
    shown = plot_field(ds, "max_shear", slice=f"z={layer['z']}").collections[0].get_array()
    whole = eulerfsi.solid_stress(ds).max_shear.sel(layer).values
    np.testing.assert_allclose(shown[np.isfinite(whole)], whole[np.isfinite(whole)])
    speed = np.sqrt(ds.u**2 + ds.v**2 + ds.w**2)
    for given, field in ((ds, "speed"), (ds, speed), (ds.sel(layer), "speed")):
        ax = plot_field(given, field, slice=f"z={layer['z']}" if given is ds else None)
        np.testing.assert_allclose(ax.collections[0].get_array(), speed.sel(layer)[-1])


def test_a_surface_has_its_outline_and_is_dimmed_only_behind_the_slice(frame):
    image = drawn(plot_field(frame, "p", camera=(0, 0), slice=f"z={CENTRE[2] + 0.15}"), "surfaces")
    np.testing.assert_allclose(image.get_extent(), np.add.outer(CENTRE[:2], (-RADIUS, RADIUS)).ravel(), atol=0.003)
    opacity = image.get_array()[..., 3]
    assert (opacity > 0).mean() == pytest.approx(np.pi / 4, rel=0.01)
    assert (opacity == 255).sum() / (opacity > 0).sum() == pytest.approx((0.2 / RADIUS) ** 2, rel=0.03)


@pytest.mark.slow
def test_the_nearer_body_hides_the_farther_and_an_obstacle_comes_round_a_periodic_side(ds):
    def is_grey(colour):
        return colour[3] == 1 and np.ptp(colour[:3]) < 0.01

    from_right, from_left = (drawn(plot_field(ds, camera=(a, 0), slice="y"), "surfaces") for a in (90, -90))
    assert all(is_grey(pixel(from_right, -z, 0.5)) for z in (0.15, 1.05)) and not pixel(from_right, -0.9, 0.5)[3]
    assert not is_grey(pixel(from_left, 0.5, 0.3))
    # At the start the two lie in a line from this direction.
    azimuth = np.degrees(np.arctan2(0.8, 0.4))
    ahead, behind = (
        drawn(plot_field(ds, time=0, camera=(a, 0), slice="y"), "surfaces") for a in (azimuth, azimuth - 180)
    )
    place = np.cos(np.radians(azimuth)) * 1.2 - np.sin(np.radians(azimuth)) * 0.9
    assert is_grey(pixel(ahead, place, 0.5)) and not is_grey(pixel(behind, -place, 0.5))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"slice": "w=1"}, "slice: give an axis"),
        ({"slice": "z=half"}, "slice: give an axis"),
        ({"slice": "z=nan"}, "slice: z runs from 0 to 1.2"),
        ({"camera": (0, 100)}, "camera: give"),
        ({"surfaces": True, "view": (0, 1, 0, 1)}, "view: give the ends along x, y and z"),
        ({"view": (0, 1, 0, 1, 5, 6)}, "view: takes in under two cells along z"),
    ],
)
def test_refusals(frame, keywords, message):
    with pytest.raises(CaseError, match=message):
        plot_field(frame, "p", **keywords)


def test_a_layer_that_has_lost_its_place_is_refused(frame):
    with pytest.raises(CaseError, match="has lost its x"):
        plot_field(frame.isel(x=3, drop=True), "p")


@pytest.mark.parametrize("keywords", [{"slice": "z"}, {"surfaces": True}])
def test_a_plane_result_has_no_slice_or_surfaces(frame, keywords):
    with pytest.raises(CaseError, match="plane"):
        plot_field(frame.isel(z=0, drop=True).drop_vars("xi_z"), "p", **keywords)


@pytest.mark.slow
def test_the_commands_draw_pictures_and_films(folder, ds, tmp_path):
    file = ds.encoding["source"]
    command("plot", file, "--slice", "x=0.4", "--streamlines", "--series", "force_z:fin", "-o", tmp_path / "a.png")
    command("plot", file, "--field", "stress_yz", "--camera=-60,30", "--view", "0,1,0,1,0,1", "-o", tmp_path / "b.pdf")
    command("plot", folder / "sweep", "--series", "marker_dz", "-o", tmp_path / "c.png")
    command("plot", folder / "sweep", "--surfaces", "-o", tmp_path / "d.png")
    command("plot", file, "--surfaces", "--arrows", "-o", tmp_path / "e.gif")
    assert len(list(tmp_path.iterdir())) == 5 and Image.open(tmp_path / "e.gif").n_frames == 3


@pytest.mark.slow
def test_a_study_takes_a_series_along_z(folder, tmp_path, capsys):
    changes = ("solids.fin=none", "markers.tip=none", "obstacles.ball=none", "time.end=0.02")
    options = ["--levels", 2, *(f"--set={change}" for change in changes)]
    command("converge", folder / "case.toml", "--series", "momentum_z", *options, "-j", 1, "-q", "-o", tmp_path)
    assert "Limit" in capsys.readouterr().out and (tmp_path / "convergence.png").exists()


@pytest.mark.slow
def test_the_picture_of_a_case_has_each_of_its_parts():
    whisker = {"type": "box", "x": [0.6, 1], "y": [0.4, 0.5], "z": [0.3, 0.7]}
    pin = {"solids.fin.pins.cap.shape": FIN | {"y": [0.5, 1]}}
    figure = setup_figure(load_unchecked(CASE, pin | {"solids.fin.shape": {"type": "union", "shapes": [FIN, whisker]}}))
    kinds = {text.get_text() for text in figure.legends[0].get_texts()}
    assert kinds == {"wall", "sliding wall", "periodic", "obstacle", "solid", "pin", "clamp", "too thin", "marker"}
    ax = figure.axes[0]
    assert ax.get_title().startswith("16 × 10 × 12 cells") and drawn(ax, "top").get_label() == "sliding wall"
    red, green, blue, _ = pixel(drawn(ax, "marks"), *drawn(ax, "marker").get_xydata()[0])
    assert red > green > blue  # the marker lies on the pin, which is orange
    assert Image.open(io.BytesIO(Case.load(CASE)._repr_png_())).width > 500


def test_init_writes_the_surface_beside_its_case_and_keeps_a_changed_one(tmp_path):
    command("init", "leaf", "-o", tmp_path / "mine.toml")
    assert Case.stored(tmp_path / "mine.toml") == Case.stored("leaf")
    (tmp_path / "leaf.stl").write_text("my own")
    with pytest.raises(CaseError, match=r"leaf\.stl already exists"):
        command("init", "leaf", "-o", tmp_path / "other.toml")
    assert not (tmp_path / "other.toml").exists()


@pytest.mark.slow
def test_the_program_ends_quietly(folder, tmp_path):
    line = [sys.executable, "-m", "eulerfsi", "run", folder / "case.toml", "-q", "--set", "time.end=0.01"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "leaked" not in done.stderr
