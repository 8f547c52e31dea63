"""Pictures of a real run on a stretched grid: what is drawn where, and the files that come out."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from PIL import Image

import eulerfsi
from eulerfsi import CaseError, plot_field, plot_series, plot_sweep, save_movie
from eulerfsi.cli import app

CASE = {
    "units": {"length": "m", "time": "s", "mass": "kg"},
    "domain": {"x": [0, 3], "y": [0, 1], "h": 0.05, "fine": {"x": [0.2, 1.8]}},
    "fluid": {"density": 1, "viscosity": 0.02},
    "boundaries": {"left": {"type": "inflow", "u": "4*y*(1 - y) * ramp(t, 0.1)"}, "right": "outflow"},
    "obstacles": {"post": {"shape": {"type": "circle", "center": [0.5, 0.3], "radius": 0.15}}},
    "solids": {
        "disc": {
            "shape": {"type": "circle", "center": [1.1, 0.55], "radius": 0.25},
            "density": 1,
            "shear_modulus": 2,
        }
    },
    "time": {"end": 0.2},
    "output": {"every": 0.1, "series_every": 0.02},
    "solver": {"threads": 1},
}


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    return eulerfsi.run(CASE, output=tmp_path_factory.mktemp("plots") / "run.nc")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def drawn(ax, name):
    return next(artist for artist in ax.get_children() if artist.get_gid() == name)


def plot(*arguments):
    app(["plot", *map(str, arguments)], standalone_mode=False)


def test_a_field_lies_on_its_own_cells_at_true_aspect_with_labels(ds):
    given = plt.subplots()[1]
    ax = plot_field(ds, "p", time=0.11, ax=given)
    mesh = ax.collections[0]
    assert ax is given and ax.get_aspect() == 1 and ax.get_xlim() == (0, 3)
    np.testing.assert_array_equal(mesh.get_coordinates()[0, :, 0], ds.x_face)
    np.testing.assert_array_equal(mesh.get_array()[-1], ds.p.sel(time=0.1)[-1])
    assert (ax.get_title(), ax.get_xlabel()) == ("t = 0.1 s", "x [m]")
    assert mesh.colorbar.ax.get_xlabel() == "pressure [Pa]"


def test_the_bodies_are_where_the_case_puts_them(ds):
    ax = plot_field(ds, time=0)
    (outline,) = drawn(ax, "outline").get_segments()
    np.testing.assert_allclose(np.hypot(*(outline - (1.1, 0.55)).T), 0.25, atol=0.003)
    post = drawn(ax, "obstacles").get_path().vertices
    np.testing.assert_allclose(np.hypot(*(post - (0.5, 0.3)).T), 0.15, atol=0.01)
    lines = drawn(ax, "material grid").get_segments()
    assert len(lines) > 10
    assert max(np.ptp(line, axis=0).min() for line in lines) < 1e-6  # undeformed, so each is straight


def test_colours_are_about_zero_only_for_a_field_of_both_signs(ds):
    low, high = plot_field(ds, "vorticity").collections[0].get_clim()
    assert low == -high < 0
    assert plot_field(ds, "speed").collections[0].get_clim()[0] >= 0
    assert plot_field(ds, ds.u * 2, vmax=9).collections[0].get_clim()[1] == 9


def test_a_snapshot_and_a_part_of_a_result_are_drawn_too(ds):
    assert plot_field(eulerfsi.Simulation(CASE).snapshot(), "stretch").get_title() == "t = 0 s"
    assert plot_field(ds.sel(x=slice(1, 1.5)), "max_shear").get_xlim() == pytest.approx((1, 1.5))


def test_an_array_brings_its_own_time_and_place(ds):
    expected = drawn(plot_field(ds, "u", time=0.1), "outline").get_segments()
    for field in (ds.u.sel(time=0.1), ds.u.sel(time=[0.1]), ds.u.sel(time=slice(0.1), x=slice(1, 2))):
        ax = plot_field(ds, field)
        assert ax.get_title() == "t = 0.1 s"
        np.testing.assert_array_equal(drawn(ax, "outline").get_segments(), expected)
    with pytest.raises(CaseError, match="field: give values on the cells"):
        plot_field(ds, ds.force_x)


def test_streamlines_and_arrows_follow_a_rotation_on_a_stretched_grid(ds):
    frame = ds.isel(time=0)
    turning = frame.assign(u=0 * frame.u - (frame.y - 0.5), v=0 * frame.v + (frame.x - 2))
    ax = plot_field(turning, "speed", view=(1.5, 2.5, 0, 1), streamlines=True, arrows=2.0)
    arrows = drawn(ax, "arrows")
    np.testing.assert_allclose([arrows.U, arrows.V], [0.5 - arrows.Y, arrows.X - 2], atol=1e-12)
    assert arrows.scale == pytest.approx(2.0 * 36)
    lines = drawn(ax, "streamlines").get_segments()
    assert len(lines) > 10
    assert max(np.ptp(np.hypot(*(line - (2, 0.5)).T)) for line in lines) < 0.01


def test_no_arrow_is_drawn_in_an_obstacle_and_a_fluid_at_rest_is_no_trouble(ds):
    arrows = drawn(plot_field(ds, arrows=True), "arrows")
    distance = np.hypot(arrows.X - 0.5, arrows.Y - 0.3)
    assert arrows.Umask[distance < 0.13].all() and not arrows.Umask[distance > 0.17].any()
    plot_field(ds, time=0, streamlines=True, arrows=True).figure.canvas.draw()


def test_any_name_is_drawn_and_is_in_the_legend():
    names = ["$x^$", "_root", r"$\alpha$"]
    series = xr.DataArray(np.ones((3, 2)), {"variant": names, "series_time": [0, 1]}, name="$y_$")
    ax = plot_series(series)
    assert {text.get_text().replace(r"\$", "$") for text in ax.get_legend().get_texts()} == set(names)
    for figure in (ax.figure, plot_sweep(series).figure):
        figure.canvas.draw()


def test_a_prescribed_flow_shows_its_phase_field():
    start = eulerfsi.Simulation("stretch-circle").snapshot()
    assert plot_field(start).collections[0].get_clim() == pytest.approx((-1, 1), abs=1e-3)


def test_a_series_has_a_line_for_each_body(ds):
    lines = plot_series(ds, "force_x").lines
    assert [line.get_label() for line in lines] == ["disc", "post"]
    (line,) = plot_series(ds, "force_x:post").lines
    np.testing.assert_array_equal(line.get_ydata(), ds.force_x.sel(body="post"))


def test_a_sweep_is_summarised_without_its_failed_members():
    t = np.linspace(0, 4, 401)
    keys = np.array([100.0, 1.0, 10.0])
    swings = xr.DataArray(keys[:, None] * np.cos(2 * np.pi * t), {"a.b": keys, "series_time": t})
    table = xr.Dataset({"swing": swings, "status": ("a.b", ["complete", "complete", "failed"])})
    table.swing[1, 351:] = np.nan  # this member ended at t = 3.5
    for statistic, expected in {"final": (-1, 100), "amplitude": (1, 100), "frequency": (1, 1)}.items():
        ax = plot_sweep(table, "swing", statistic, start=1)
        np.testing.assert_allclose(ax.lines[0].get_ydata(), [expected[0], np.nan, expected[1]], rtol=1e-4)
    assert (ax.get_xlabel(), ax.get_xscale()) == ("a.b", "log")


@pytest.mark.slow
def test_a_gif_has_a_frame_for_each_time(ds, tmp_path):
    with Image.open(save_movie(ds, tmp_path / "a.gif", "speed", dpi=40, arrows=True, streamlines=True)) as gif:
        assert gif.n_frames == 3


@pytest.mark.slow
def test_an_mp4_has_a_frame_for_each_time(ds, tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    plot(ds.encoding["source"], "-o", tmp_path / "a.mp4", "--view", "0,2,0,1")
    assert ffmpeg.count_frames_and_secs(str(tmp_path / "a.mp4"))[0] == 3


def test_the_command_draws_a_field_above_series_beside_the_result(ds):
    plot(ds.encoding["source"], "--field", "p", "--series", "force_x", "--limits", "-1,1", "--start", 0.1, "--arrows")
    with Image.open(ds.encoding["source"].replace(".nc", ".png")) as picture:
        assert len(picture.convert("RGB").getcolors(10**6)) > 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--field", "vorticty"], "Did you mean 'vorticity'"),
        (["--series", "force_x:plate"], "disc, post"),
        (["--series", "area", "--start", 9], "--start"),
        (["--time", 9], "time"),
        (["--view", "1,0,0,1"], "--view"),
        (["-o", "a.nc"], "--output"),
        (["-o", "a.gif", "--fps", 0], "fps"),
        (["-o", "a.mp4"], "imageio-ffmpeg"),
    ],
)
def test_a_bad_option_gets_a_message_and_leaves_no_file(ds, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(CaseError, match=message):
        plot(ds.encoding["source"], "-o", "a.png", *options)
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_result_gets_a_message(tmp_path):
    (tmp_path / "case.toml").write_text("[domain]")
    for path in (tmp_path / "case.toml", tmp_path / "missing.nc", tmp_path):
        with pytest.raises(CaseError, match=path.name):
            plot(path)
