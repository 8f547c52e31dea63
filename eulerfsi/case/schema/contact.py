"""What happens where surfaces touch."""

from __future__ import annotations

from eulerfsi.tables import Fraction, NonNegative, Table


class Contact(Table):
    """A body's or a wall's own `friction` replaces this one."""

    friction: NonNegative = 0.0
    restitution: Fraction = 0.0
