"""The format of a checkpoint: every key that it may hold, and the way up from earlier versions.

Stored runs depend on these names. To change one, or what it means, raise STATE_VERSION and the dataset's
FORMAT_VERSION, add a migration here, and store a fixture of the new version.
"""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
import scipy

from eulerfsi.solver.geometry.window import Window
from eulerfsi.solver.interface.base import Interface
from eulerfsi.solver.kinematics.body import Body
from eulerfsi.solver.state import State, part
from eulerfsi.solver.stepping.explicit.step_control import first_step
from eulerfsi.solver.stepping.scheme import Scheme
from eulerfsi.solver.stepping.start import adopt_velocity, start_pressure
from eulerfsi.solver.system import System
from eulerfsi_kernels.distance import UNKNOWN

STATE_VERSION = 3

# A key starts with "system", or with the scheme's name: "explicit", "implicit" or "prescribed".
KEYS = {
    "version": "STATE_VERSION; version 1 has no such key",
    "time": "the time last asked for, which lies within the last step",
    "steps": "steps taken",
    "doubts/baseline": "each solid's volume at the start",
    "doubts/found": "when each solid first lost its shape",
    "doubts/resolution/motions": "each body's greatest speed, displacement and slip, and the paths of speed and slip",
    "doubts/resolution/strayed": "when each first left the fine cells",
    "doubts/resolution/time": "that of the last look at them",
    "step_limits": "how many steps each limit has set",
    "controls/changes": "the latest of each: its number, their start, end and asked duration, and the two values",
    "controls/extremes": "the least and the greatest values for which the drives have been looked at",
    "controls/pace": "the start and length of a step that a change keeps short, and when to sample the powers",
    "budget/ledger/sums": "the first energy, the work done and put in, the recent power, and when to sample next",
    "budget/ledger/times": "those of the last two samples",
    "budget/ledger/powers": "the loss, and the powers of sides, forces and drives, at those",
    "budget/extremes": "the greatest gain and loss that nothing explains, with their times",
    "budget/put_in": "the energy put in when they were last looked for",
    "*/efforts/*": "see `efforts`; at the last stage",
    "*/previous_efforts/*": "at the stage before",
    "*/clock": "the end of the last step, that step, and the one before",
    "*/drives": "how far ahead the given functions of time have been checked, and their ranges",
    "system/velocity": "on the padded faces, at the end of the last step",
    "system/previous_velocity": "one step earlier",
    "system/oldest_velocity": "two steps earlier",
    "system/pressure": "at the last step's stage, without the ambient pressure and the fluid's weight",
    "system/pressure_increment": "its change since the stage before",
    "system/side_pressures_time": "that of the pressures on the sides which go with it",
    "system/frame/time": "that of a moving grid's offset",
    "system/frame/path": "the offset and its slope, the velocity that carries the fields, and generalized-α's rate",
    "system/rheology/viscosity": "the fluid's own in the last step, if it depends on the shear rate",
    "system/rheology/scales": "its typical and greatest values, its steepness, and the greatest mean shear rate",
    "system/outlets/time": "the end of the Windkessels' last step",
    "system/outlets/charges": "the pressure in each compliance then, over the given one",
    "system/outlets/fluxes": "that into each then",
    "system/outlets/slopes": "the rate of each outlet's excess over its given pressure, in that step",
    "system/outlets/held": "the excesses that go with `system/pressure`",
    "system/outlets/held_at": "their time",
    "system/outlets/trend": "their rates since the stage before",
    "system/loads": "each body's force, and torque about the origin, at the last stage",
    "system/previous_loads": "at the stage before",
    "system/obstacle_rates": "each obstacle's velocity and rate of turning",
    "system/obstacle_poses": "where the surfaces of those that move were last put",
    "system/free_bodies/*/clock": "the end of the last step, that step, and one over the step that its error asks for",
    "system/free_bodies/*/poses": "the pivot's displacement and the turn, at the step's end and at its start",
    "system/free_bodies/*/rates": "their rates, likewise",
    "system/free_bodies/*/slopes": "the scheme's own derivatives of pose and rate",
    "system/free_bodies/*/departed_energy": "that of its excess mass when it left the domain",
    "system/free_bodies/*/impacts": "the energy that they took before the last step, and its rate at both ends of that",
    "system/free_bodies/*/support": "the load of its hard contacts in the last implicit step",
    "system/contact/clock": "the time of the last stage, for the friction of solids, and that since the one before",
    "system/contact/calm_steps": "steps since rigid bodies have last collided",
    "system/contact/grips": "then, for each point: the two surfaces, its place, its stretch and its stiffness",
    "system/sheets/*": "the fields of `SheetHistory`",
    "*/solids/*/window": "its first cell along each axis, and the one past its last",
    "*/solids/*/displacement": "x - ξ, blended and extended",
    "*/solids/*/own_displacement": "x - ξ as each cell carries it",
    "*/solids/*/velocity": "the solid's own, on the window's faces",
    "*/solids/*/surface_displacement": "that from which the surface was last found",
    "*/solids/*/surface_known": "the cells at which that was known",
    "*/solids/*/psi": "a phase field's distance",
    "*/solids/*/dilation": "ln J of a compressible solid",
    "*/solids/*/surface_dilation": "that when the surface was last found",
    "*/solids/*/clamp_displacement": "how far each wall has carried it",
    "*/solids/*/clamp_velocity": "and how fast",
    "*/solids/*/unearned_velocity": "a change of its mean velocity that is to be taken back, at both ends of the step",
    "*/solids/*/crossing": "the most cells that it crosses in unit time",
    "*/solids/*/memory/previous_velocity": "one step earlier",
    "*/solids/*/memory/previous_displacement": "one step earlier (implicit)",
    "*/solids/*/memory/velocity_rate": "generalized-α's rate",
    "*/solids/*/memory/displacement_rate": "generalized-α's rate",
    "*/solids/*/memory/dilation_rate": "that of ln J, following the material",
    "*/solids/*/memory/mean_dilation_rate": "its running mean (explicit)",
    "*/solids/*/memory/previous_dilation": "one step earlier (implicit)",
    "*/solids/*/memory/dilation_slope": "generalized-α's rate",
    "*/solids/*/memory/sampled_velocity": "at the cells, when the time error of long steps was last looked at",
    "*/solids/*/memory/sampled_acceleration": "its running mean over those looks",
    "*/solids/*/memory/psi_rate": "the rate of a phase field's distance",
    "explicit/convection": "the last step's explicit forces, for Adams-Bashforth",
    "explicit/control": "the state of the step control",
    "explicit/surfaces": "steps, time and cells of travel since the surfaces were found",
    "explicit/time_error": "the step that accuracy allows, the last sample's time, and the solids' peaks",
    "explicit/stiff_solver/*": "as `pressure_solver`, for long steps",
    "explicit/pressure_solver/links": "an iterative solver's coefficients",
    "explicit/pressure_solver/last": "its last solution",
    "explicit/pressure_solver/older": "and the one before",
    "explicit/pressure_solver/built_from": "the coefficients of a multigrid hierarchy",
    "explicit/pressure_solver/wear": "the iterations that its age has cost",
    "*/now/*": "the diffuse coupling's fields after the last step",
    "*/before/*": "and one step earlier",
    "*/rates/*": "their generalized-α rates",
    "*/solvers/*": "what its linear solvers were built for",
    "prescribed/control": "its step control",
    "implicit/rate": "generalized-α's rate of the flow",
    "implicit/means": "the mean velocity of each heavy free solid, and its rate",
    "implicit/control": "the state of the step control",
    "implicit/newton/progress": "the stage that the matrix was made for, and its age",
    "implicit/newton/layout": "the unknowns that it was made for",
    "implicit/newton/response": "the response to pressure that it was made for",
    "implicit/newton/factors/values": "the matrix, by compressed columns",
    "implicit/newton/factors/rows": "the matrix, by compressed columns",
    "implicit/newton/factors/starts": "the matrix, by compressed columns",
    "implicit/newton/factors/at_bodies": "the unknowns that lay at moving bodies then",
    "implicit/newton/factors/patch/*": "a newer matrix near the bodies, and its unknowns",
}


def unlisted_keys(state: State) -> list[str]:
    return [key for key in state if not any(fnmatchcase(key, pattern) for pattern in KEYS)]


def migrate_version_2(state: State, system: System | None) -> None:
    """Version 2 solved for the ambient pressure too, and had a check of the energy in place of the budget."""
    if "doubts/baseline" in state:
        for key in ("doubts/baseline", "doubts/found"):
            state[key] = state[key][1:]
    if system and system.flow.boundaries.pressures:
        state["system/pressure"] -= system.flow.ambient(float(state["system/side_pressures_time"]))


def migrate_version_1(
    state: State, scheme: Scheme, system: System | None, bodies: Sequence[tuple[Body, Interface]]
) -> None:
    """Version 1 kept solids on lists of whole cells. Its flow and reference maps carry over; its history does not."""
    time, owner = float(state["time"]), "system" if system else "scheme"
    scheme.start_afresh(time)
    for index, (body, _) in enumerate(bodies):
        _adopt_body(body, part(state, f"{owner}/solids/{index}"), part(state, f"{owner}/interfaces/{index}"))
    if system is None:
        return
    flow = system.flow
    flow.velocity, flow.pressure = state["system/velocity"], state["system/pressure"]
    flow.boundaries.set_time(time)
    step = min(first_step(system), time) / 10
    for obstacle in system.driven_obstacles if time else ():
        obstacle.move(time, time, step, obstacle.motion.rate(time, step), obstacle.motion.pose(time))
    for solid in system.solids:
        solid.couple()
    system.occupy()
    adopt_velocity(system, {})
    for solid in system.present:  # the explicit scheme's maps lagged behind its velocity
        solid.body.displace(solid.body.advected(solid.body.cell_velocity, float(state.get("scheme/lag", 0.0))))
    start_pressure(system, time, step or first_step(system) / 10)


def _adopt_body(body: Body, old: State, interface: State) -> None:
    was = Window.from_limits(body.grid, old["window"].tolist(), body.shape.rings)
    spans = zip(body.window.spans, was.widened(8).spans, strict=True)
    window = Window(tuple(now if now.ring else then for now, then in spans))
    gone, psi = bool(old["progress"][1]), old["psi"]
    if interface.get("shift", np.zeros(0)).size:  # the way that a phase field had still to go
        slopes = np.gradient(np.maximum(psi, -2 * body.halo), *(span.centres for span in was.spans))
        psi = psi - (np.moveaxis(np.array(slopes), 0, -1) * interface["shift"]).sum(axis=-1)
    known = scipy.ndimage.binary_dilation(old["inside"].astype(bool) & (not gone), np.ones((5, 5), bool))
    displacement = window.with_images(window.adopt(old["displacement"], was))
    if body.clamp.supports:  # the old extrapolation did not vanish on them, and these cells now carry stress
        room = np.clip(body.clamp.on(window).clamp_room / (2 * body.shape.h), 0, 1)
        displacement *= np.maximum(room, window.adopt(old["inside"], was))[..., None]
    body.restore(
        {
            "window": np.array(window.limits),
            "displacement": displacement,
            "own_displacement": displacement.copy(),
            "surface_displacement": displacement,
            "surface_known": window.with_images(window.adopt(known, was)) & window.away_from_rim(2),
            "psi": window.with_images(window.adopt(psi, was, UNKNOWN)),
            "velocity": np.zeros_like(displacement),
            "clamp_displacement": old["slid"],
            "clamp_velocity": old["sliding"],
            "unearned_velocity": np.zeros((2, 2)),
            "crossing": np.array(0.0),
        }
    )
    if not body.gone:
        body.displace(body.own_displacement)
        body.locate(body.phase_field)
