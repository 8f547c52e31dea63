"""The parts of the output that need no simulation: the file format and the schedule."""

from io import FileIO
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from eulerfsi.dataset.netcdf import FRAMES, ROWS, GrowingFile, Variable
from eulerfsi.output.schedule import most_records, stops


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_independent_readers_see_exactly_what_was_published(tmp_path, engine):
    rng = np.random.default_rng(0)
    fields, rows = rng.normal(size=(3, 3, 5)), rng.normal(size=(7, 2))
    labels = rng.integers(-9, 9, size=(3, 3, 5), dtype=np.int16)  # 30 bytes a frame, so it needs padding
    variables = {
        "x": Variable(("x",), np.arange(5.0), {"long_name": "größe"}),
        "label": Variable((FRAMES, "y", "x"), labels[0]),
        "field": Variable((FRAMES, "y", "x"), fields[0]),
        "pair": Variable((ROWS, "side"), rows[0]),
    }
    path = tmp_path / "growing.nc"
    with FileIO(path, "w+") as stream:
        file = GrowingFile(stream, variables, {"title": "abc"}, {"count": 0}, row_capacity=9, spare_bytes=101)
        file.write_fixed_part()
        file.write(file.spare_start, b"\xff" * 101)
        for count in range(1, 4):
            file.append(FRAMES, {"field": fields[count - 1], "label": labels[count - 1]})
            for row in rows[2 * count - 2 : 2 * count]:
                file.append(ROWS, {"pair": row})
            file.publish({"count": count})
            if count == 3:
                file.append(ROWS, {"pair": rows[6]})
                file.append(FRAMES, {"field": fields[0], "label": labels[0]})

            ds = xr.load_dataset(path, engine=engine)
            np.testing.assert_array_equal(ds.field, fields[:count])
            np.testing.assert_array_equal(ds.label, labels[:count])
            np.testing.assert_array_equal(ds.pair, rows[: 2 * count])
            np.testing.assert_array_equal(ds.x, np.arange(5.0))
            assert ds.attrs == {"count": count, "title": "abc"}
            assert ds.x.long_name == "größe"


def timing(end, every, series_every):
    output = SimpleNamespace(every=every, series_every=series_every)
    return SimpleNamespace(time=SimpleNamespace(end=end), output=output)


def axes(case):
    every_stop = list(stops(case))
    return (
        [stop.frame for stop in every_stop if stop.frame is not None],
        [stop.row for stop in every_stop if stop.row is not None],
    )


def test_times_are_the_decimals_asked_for_and_the_end():
    frames, rows = axes(timing(0.75, 0.1, 0.07))
    assert frames == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]
    assert rows == [0, 0.07, 0.14, 0.21, 0.28, 0.35, 0.42, 0.49, 0.56, 0.63, 0.7, 0.75]


def test_nearly_equal_stops_are_one():
    case = timing(1, 1 / 3, 0.0333333)
    assert len(list(stops(case))) == 31
    assert axes(case)[0] == [0, 1 / 3, 2 / 3, 1]


def test_intervals_longer_than_the_run_leave_its_two_ends():
    assert axes(timing(1e-6, 1, 10)) == ([0, 1e-6], [0, 1e-6])


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.floats(0.5, 3), st.floats(0.02, 1), st.floats(0.02, 1), st.sampled_from([1e-9, 1, 1e6]))
def test_any_schedule_has_no_sliver_and_is_shared_with_a_longer_run(end, every, series_every, unit):
    case = timing(end * unit, every * unit, series_every * unit)
    times = [stop.time for stop in stops(case)]
    assert times[0] == 0
    assert times[-1] == pytest.approx(end * unit, rel=1e-14, abs=0)
    assert min(b - a for a, b in pairwise(times)) > 0.99e-3 * unit * min(every, series_every, end)
    for axis, bound in zip(axes(case), most_records(case), strict=True):
        assert len(axis) <= bound
        assert all(a < b for a, b in pairwise(axis))
    longer = list(stops(timing(2 * end * unit, every * unit, series_every * unit)))
    assert list(stops(case))[:-1] == longer[: len(times) - 1]
