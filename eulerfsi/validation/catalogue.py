"""The benchmarks by name. Each yields its checks, and its docstring describes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from eulerfsi.validation import (
    bodies_3d,
    error_bars,
    fluid,
    fluid_3d,
    free_bodies,
    implicit,
    invariance,
    many_bodies,
    materials,
    pressure_sides,
    solids,
    transients,
    turek_hron,
    vessels,
    warm_starts,
    wavy_layer,
)
from eulerfsi.validation.checks import Check
from eulerfsi.validation.mixed.judge import mixed
from eulerfsi.validation.runs import Runs

Benchmark = Callable[[Runs], Iterable[Check]]

QUICK: dict[str, Benchmark] = {
    "taylor-green": fluid.taylor_green,
    "beltrami": fluid_3d.beltrami,
    "lid-cavity": fluid.lid_cavity,
    "cylinder-drag": fluid.cylinder_drag,
    "pressure-sides": pressure_sides.pressure_sides,
    "vessels": vessels.vessels,
    "moving-obstacles": transients.moving_obstacles,
    "cavity-floor": solids.cavity_floor,
    "soft-disc": solids.soft_disc,
    "spinning-square": invariance.spinning_square,
    "similarity": invariance.similarity,
    "vibration": implicit.vibration,
    "floor-implicit": implicit.floor_implicit,
    "solid-laws": materials.solid_laws,
    "layered-solids": materials.layered_solids,
    "settling-disc": many_bodies.settling_disc,
    "collision": many_bodies.collision,
    "constriction": many_bodies.constriction,
}
SLOW: dict[str, Benchmark] = {
    "cubic-cavity": fluid_3d.cubic_cavity,
    "pushes": transients.pushes,
    "warm-start": warm_starts.warm_start,
    "valve": transients.valve,
    "density-ratios": transients.density_ratios,
    "floor-order": solids.floor_order,
    "twisted-ring": solids.twisted_ring,
    "wavy-layer": wavy_layer.wavy_layer,
    "compressible-laws": materials.compressible_laws,
    "turek-cfd3": fluid.turek_cfd3,
    "channel-block": solids.channel_block,
    "block-placements": solids.block_placements,
    "block-implicit": implicit.block_implicit,
    "block-stiff": implicit.block_stiff,
    "turek-fsi1": turek_hron.turek_fsi1,
    "coarse-plate": solids.coarse_plate,
    "cylinder-plate": solids.cylinder_plate,
    "plate-implicit": implicit.plate_implicit,
    "turek-fsi2": turek_hron.turek_fsi2,
    "turek-fsi3": turek_hron.turek_fsi3,
    "turek-csm1": turek_hron.turek_csm1,
    "turek-csm3": turek_hron.turek_csm3,
    "collapsing-ring": many_bodies.collapsing_ring,
    "sedimentation": many_bodies.sedimentation,
    "swimmer": many_bodies.swimmer,
    "rigid-settling": free_bodies.rigid_settling,
    "added-mass": free_bodies.added_mass,
    "rigid-contact": free_bodies.rigid_contact,
    "vibrating-cylinder": free_bodies.vibrating_cylinder,
    "mixed": mixed,
    "error-bars": error_bars.error_bars,
    "closed-form-error-bars": error_bars.closed_form_error_bars,
    "rigid-error-bars": error_bars.rigid_error_bars,
    "plate-error-bars": error_bars.plate_error_bars,
    "3d-error-bars": error_bars.space_error_bars,
    "extruded-disc": bodies_3d.extruded_disc,
    "channel-cylinder": bodies_3d.channel_cylinder,
    "falling-sphere": bodies_3d.falling_sphere,
    "sheared-sphere": bodies_3d.sheared_sphere,
    "richter-block": bodies_3d.richter_block,
}
