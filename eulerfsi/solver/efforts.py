"""The powers and forces that must be read where a step has left the bodies.

Pins and the drag on nearly closed faces are so stiff that a solution interpolated in time would give only noise.
"""

from __future__ import annotations

import numpy as np

from eulerfsi.solver.rigid import poses
from eulerfsi.solver.rigid.free_body import FreeBody
from eulerfsi.solver.solids.pins import INSTANT
from eulerfsi.solver.solids.stiff_response import StiffResponse
from eulerfsi.solver.state import State
from eulerfsi.solver.system import System

AT_THE_END = ("friction",)  # measured from velocities, which an explicit step leaves at its end


def measure_efforts(system: System, time: float, dt: float, stiff: StiffResponse | None = None) -> State:
    """Those of solids whose maps belong to `time`, in a step of `dt`.

    friction     the loss in the drag on bodies, in contact, in solids more viscous than the fluid, and in pins
    sliding      the power of moving walls on the bodies that they hold or rub
    drives       for each body, that of its pins and active stretch, of its driven freedoms if it is free, or else that
                 with which it pushes other bodies
    pin_loads    each pin's force, and its torque about its own middle
    pin_energy   that of their springs
    contact      its force on each body
    """
    instant, freedoms = INSTANT * dt, poses.FREEDOMS[system.grid.dimensions]
    contact = system.contact.efforts()
    if system.sheets:
        contact = system.sheets.with_efforts(contact)
    friction = contact.loss + sum(body.friction() for body in system.immersed)
    sliding, pin_energy, drives, pin_loads = contact.sliding, 0.0, [], []
    further = stiff.further_motions() if stiff and any(solid.pins for solid in stiff.solids) else {}
    for solid in system.solids:
        body, drive = solid.body, 0.0
        if body.gone:
            drives.append(0.0)
            pin_loads += [np.zeros(freedoms)] * len(solid.pins)
            continue
        if dt and solid.stress.active:
            drive += (
                solid.stress.strain_energy(body, time) - solid.stress.strain_energy(body, time - instant)
            ) / instant
        if body.clamp.slides:
            sliding += solid.stress.wall_power(time)
        is_long = bool(stiff and solid in stiff.solids)
        pins = [pin.effort(body, time, dt, is_long, further.get(solid)) for pin in solid.pins]
        friction += sum(pin.loss for pin in pins)
        pin_loads += [pin.load for pin in pins]
        pin_energy, drive = pin_energy + sum(pin.energy for pin in pins), drive + sum(pin.power for pin in pins)
        if stiff and is_long and solid.stress.active:  # whose strain lags a little, and so overstates its stress
            drive -= stiff.restraint(solid) - sum(pin.restraint for pin in pins)
        drives.append(drive)
    for obstacle, pushing in zip(system.obstacles, contact.drives[len(drives) :].tolist(), strict=False):
        drives.append(obstacle.motion.drive_power if isinstance(obstacle, FreeBody) else pushing)
    drives += contact.drives[len(drives) :].tolist()  # the sheets'
    return {
        "friction": np.array(friction, float),
        "sliding": np.array(sliding),
        "drives": np.array(drives),
        "pin_loads": np.reshape(pin_loads, (-1, freedoms)),
        "pin_energy": np.array(pin_energy),
        "contact": contact.forces,
    }
