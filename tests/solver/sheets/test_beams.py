"""The elastic energy of beams and shells, apart from any flow."""

import math

import numpy as np
import pytest
from solver_helpers import box, circle

from eulerfsi.case.definition import case_grid
from eulerfsi.solver.sheets.beam import Beam
from eulerfsi.solver.sheets.chain import Chain
from eulerfsi.solver.sheets.ends import Ends
from eulerfsi.solver.sheets.rows import Inertia, Mobility
from eulerfsi.solver.sheets.shell import Shell

MATERIAL = {"thickness": 0.1, "density": 1, "youngs_modulus": 91, "poisson_ratio": 0.3}
STRETCHING, BENDING = 10, 10 * 0.1**2 / 12
ARCH = [[0.2, 0], [0.3, 0.3], [0.6, 0.5], [0.9, 0.55]]


def beam_of(sheet, is_round=False):
    case = box(48).replace({"domain.axisymmetric": is_round, "sheets.s": sheet})
    chain = Chain(case, case_grid(case))
    ends = Ends(case, chain, np.full(chain.count, np.inf))
    return (Shell if is_round else Beam)(chain, ends, np.ones(len(chain.lengths)))


def energy(beam, positions):
    return beam.energy(positions, beam.prestresses + beam.moduli * beam.strains(positions).values)


@pytest.mark.parametrize("is_round", [False, True])
def test_the_slopes_are_those_of_the_strains(is_round):
    beam = beam_of({"line": ARCH, "end": "clamped", "tension": 1, **MATERIAL}, is_round)
    bent, step = np.random.default_rng(1).normal(size=(2, beam.chain.count, 2))
    bent, step = beam.chain.rest + 0.003 * bent, 1e-7 * step
    change = beam.strains(bent + step).values - beam.strains(bent - step).values
    np.testing.assert_allclose(2 * beam.strains(bent).rows.measure(step), change, atol=1e-7 * np.abs(change).max())


def test_a_rigid_motion_strains_nothing():
    beam, (cos, sin) = beam_of({"line": ARCH, **MATERIAL}), (math.cos(2.9), math.sin(2.9))
    assert np.abs(beam.strains(beam.chain.rest @ [[cos, sin], [-sin, cos]] + 3).values).max() < 1e-10


def test_a_line_that_is_bent_into_an_arc_holds_the_energy_of_its_curvature():
    beam = beam_of({"line": [[0.1, 0.5], [0.9, 0.5]], "bending": 3, "stretching": 0})
    angles = 2 * beam.chain.rest[:, 0]
    inner_length = 0.8 - beam.chain.lengths[0]  # free ends have no joint
    assert energy(beam, np.column_stack([np.sin(angles), np.cos(angles)]) / 2) == pytest.approx(6 * inner_length)


def test_a_swollen_sphere_holds_the_energy_of_its_two_stretches_and_its_tension():
    beam = beam_of({"line": circle(0.5, 0, 0.4), "tension": 2, **MATERIAL}, is_round=True)
    exact = 4 * math.pi * 0.4**2 * (STRETCHING * 1.3 * 0.1**2 + 2 * (1.1**2 - 1))
    assert energy(beam, 1.1 * beam.chain.rest) == pytest.approx(exact, rel=3e-3)


def test_a_disc_that_is_bent_into_a_cap_holds_the_energy_of_its_two_curvatures():
    beam = beam_of({"line": [[0.5, 0], [0.5, 0.9]], **MATERIAL}, is_round=True)
    radii, curvature = beam.chain.rest[:, 1], 1e-4
    cap = np.column_stack([0.5 + curvature * radii**2 / 2, radii])
    assert energy(beam, cap) == pytest.approx(math.pi * 0.9**2 * BENDING * 1.3 * curvature**2, rel=0.03)


def test_the_mobility_of_a_closed_sheet_inverts_its_inertia():
    beam = beam_of({"line": circle(0.5, 0.5, 0.3), **MATERIAL})
    stiffness = Inertia(beam.strains(beam.chain.rest).rows, beam.weights * beam.moduli)
    masses, impulse = np.random.default_rng(2).uniform(0.1, 1, (2, beam.chain.count, 2))
    change = Mobility([stiffness], masses).times(impulse)
    np.testing.assert_allclose(masses * change + stiffness.times(change), impulse, rtol=1e-8)
