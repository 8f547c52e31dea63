"""What may be varied, how it is laid out, and what is refused before any file is touched."""

import itertools
import re

import numpy as np
import pytest
import xarray as xr

from eulerfsi import CaseError, open_member, open_sweep, sweep
from eulerfsi.cli.sweep import sweep_command
from eulerfsi.sweeps.folder import Folder
from eulerfsi.sweeps.plan import make_plan
from eulerfsi.sweeps.table import gather

VISCOSITY, MODULUS = "fluid.viscosity", "solids.disc.shear_modulus"


def unrun_table(case, vary, path):
    folder = Folder(path)
    folder.write_table(gather(folder, make_plan(case, vary, None).layout))
    return open_sweep(path)


def test_a_grid_has_a_dimension_for_each_key_whatever_its_values(small_case, tmp_path):
    vary = {
        VISCOSITY: np.array([0.02, 0.01]),
        MODULUS: ["2e0", 3],
        "fluid.convection": [True, False],
        "forces.gravity": [[0, -1], [0, -2]],
        "boundaries.top.u": [lambda x, y, t: t, lambda x, y, t: 2 * t],
    }
    table = unrun_table(small_case, vary, tmp_path)
    assert table.status.dims == tuple(vary)
    assert [table[key].values.tolist() for key in vary] == [
        [0.02, 0.01],
        [2, 3],
        [True, False],
        ["[0, -1]", "[0, -2]"],
        ["<lambda>", "<lambda> #2"],
    ]
    assert len(set(table.file.values.flat)) == 32
    assert (table.status == "pending").all()


def test_a_list_of_variants_leaves_the_other_places_absent(small_case, tmp_path):
    table = unrun_table(small_case, [{VISCOSITY: 0.5, MODULUS: 4}, {MODULUS: 5}], tmp_path)
    assert table[VISCOSITY].values.tolist() == [0.5, 0.01]
    assert table.status.values.tolist() == [["pending", "absent"], ["absent", "pending"]]
    with pytest.raises(CaseError, match="absent"):
        open_member(table, {VISCOSITY: 0.5, MODULUS: 5})


def test_names_and_values_stay_out_of_paths(small_case, tmp_path):
    texts = ["../../up", str(tmp_path / "absolute"), "a\\b", "\0", "x" * 5000]
    folder = tmp_path / "deep" / "sweep"
    folder.mkdir(parents=True)
    table = unrun_table(small_case, {text: {"description": text} for text in texts}, folder)
    assert table.status.dims == table.description.dims == ("variant",)
    assert len(set(table.file.values)) == len(texts)
    for file in table.file.values:
        assert re.fullmatch(re.escape(str(folder)) + r"/members/\w+\.nc", file)
    table.member[0] = "../../up"
    Folder(folder).write_table(table)
    with pytest.raises(CaseError, match="damaged"):
        open_sweep(folder)


def test_a_member_is_known_by_what_changes_its_result(small_case):
    def name(overrides):
        return make_plan(small_case, {VISCOSITY: [0.1]}, overrides).members[0].name

    assert name({}) == name({"description": "new", "solver.threads": 2, "fluid.density": "2 - 1"})
    assert name({}) != name({"fluid.density": 1.0000001})


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({VISCOSITY: [0.1, 0.2, -1]}, {}, r"fluid\.viscosity: .*member fluid\.viscosity=-1"),
        ({"fluid.viscosty": [1]}, {}, "viscosity"),
        ({"../../up": [1]}, {}, "not a key"),
        ({VISCOSITY: 0.1}, {}, "list of values"),
        ({VISCOSITY: "0.1"}, {}, "list of values"),
        ({VISCOSITY: []}, {}, "empty"),
        ({VISCOSITY: [1, 1.0]}, {}, "twice"),
        ({VISCOSITY: itertools.count(1)}, {}, "at most 10,000"),
        ({VISCOSITY: range(1, 9999), MODULUS: range(1, 9999)}, {}, "at most 10,000"),
        ({}, {}, "nothing is varied"),
        ([1, 2], {}, "list of variants"),
        ({VISCOSITY: [1]}, {"jobs": 0}, "jobs"),
        ({VISCOSITY: [1]}, {"jobs": 2, "scheduler": object()}, "contradict"),
    ],
)
def test_bad_input_is_refused_and_touches_nothing(small_case, tmp_path, vary, options, message):
    with pytest.raises(CaseError, match=message):
        sweep(small_case, vary, output=tmp_path / "sweep", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("vary", "message"),
    [([], "--vary"), (["fluid.viscosity"], "KEY=V1"), (["time.end=1", "time.end=2"], "twice")],
)
def test_the_command_refuses_what_it_cannot_read(tmp_path, vary, message):
    with pytest.raises(CaseError, match=message):
        sweep_command("soft-disc", tmp_path / "sweep", vary)


@pytest.mark.parametrize(("attrs", "message"), [({}, "not a sweep"), ({"sweep_format_version": 99}, "Upgrade")])
def test_a_table_that_is_not_ours_is_left_alone(small_case, tmp_path, attrs, message):
    xr.Dataset({"precious": 1}, attrs=attrs).to_netcdf(tmp_path / "sweep.nc")
    before = (tmp_path / "sweep.nc").read_bytes()
    with pytest.raises(CaseError, match=message):
        sweep(small_case, {VISCOSITY: [1]}, output=tmp_path)
    assert (tmp_path / "sweep.nc").read_bytes() == before
