"""The impulses at the contacts of rigid bodies, by projected Gauss-Seidel sweeps (Moreau 1988; Jean 1999).

Contact k joins `bodies[k]`. Along direction a of its frame, the normal first, its surfaces move against each other at
Σ rows[k, a, end] · rates[bodies[k, end]].
"""

import numpy as np

from eulerfsi_kernels.jit import Floats, Ints, inlined, scalar

OPEN, SLIDING, STUCK = range(3)

_SWEEPS = 200
_SETTLED = 1e-5  # of the impulses, for their change in a sweep


@inlined
def _speed(rows: Floats, bodies: Ints, rates: Floats, k: int, a: int) -> float:
    speed = 0.0
    for end in range(2):
        for f in range(rates.shape[1]):
            speed += rows[k, a, end, f] * rates[bodies[k, end], f]
    return speed


@inlined
def _strike(kicks: Floats, bodies: Ints, rates: Floats, impulses: Floats, k: int, a: int, impulse: float) -> float:
    """Set one impulse. Returns its change."""
    change, impulses[k, a] = impulse - impulses[k, a], impulse
    for end in range(2):
        for f in range(rates.shape[1]):
            rates[bodies[k, end], f] += change * kicks[k, a, end, f]
    return change


@scalar
def relax(
    contacts: tuple[Ints, Floats, Floats, Floats],
    law: tuple[Floats, Floats, Floats],
    rates: Floats,
    impulses: Floats,
    modes: Ints,
) -> None:
    """Improve the `impulses` and the `rates` that they lead to, and say in `modes` what each contact does.

    `contacts` is (bodies, rows, the change of the rates for a unit impulse, and that of the speed). `law` is (targets,
    friction, damping). No normal speed ends below its target, no impulse pulls, and a contact slips from its targets
    only at Coulomb's limit. But one with a damping is a film, which resists any normal speed.
    """
    (bodies, rows, kicks, mobilities), (targets, friction, damping) = contacts, law
    shear = np.zeros(rows.shape[1])
    for _ in range(_SWEEPS):
        changed = total = 0.0
        for k in range(len(bodies)):
            excess, mobility = _speed(rows, bodies, rates, k, 0) - targets[k, 0], mobilities[k, 0]
            if damping[k]:
                normal = (mobility * impulses[k, 0] - excess) / (mobility + 1.0 / damping[k])
            else:
                normal = max(impulses[k, 0] - excess / mobility, 0.0)
            changed += mobility * _strike(kicks, bodies, rates, impulses, k, 0, normal) ** 2
            total, modes[k] = total + mobility * normal**2, SLIDING if normal > 0.0 else OPEN
            if not friction[k]:
                continue
            size, limit = 0.0, friction[k] * normal
            for a in range(1, len(shear)):
                shear[a] = impulses[k, a] - (_speed(rows, bodies, rates, k, a) - targets[k, a]) / mobilities[k, a]
                size += shear[a] ** 2
            kept = min(limit / (np.sqrt(size) + 1e-300), 1.0)
            modes[k] = STUCK if kept == 1.0 else modes[k]
            for a in range(1, len(shear)):
                changed += mobilities[k, a] * _strike(kicks, bodies, rates, impulses, k, a, kept * shear[a]) ** 2
        if not changed > _SETTLED**2 * total:
            return
