"""A valid case for each seed. A new feature joins the lists here."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from eulerfsi.validation.mixed.frame import Frame
from eulerfsi.validation.mixed.sheets import add_sheet

Table = dict[str, Any]

END = 0.5
_SIZE = (1.7, 1.0, 0.8)
_PLACES = (0.48, 1.2)  # of the two bodies along x
_INNER_RADIUS = 0.6  # of an annulus
_RISE = 0.25  # the time that the flow takes to start
_EASE = "(1 - exp(-(T/0.16)^2))"  # for a path: a ramp would make the force jump, between any two steps


def mixed_case(seed: int, frame: Frame, dimensions: int | None = None) -> Table:
    """The same seed gives the same physical case in every frame."""
    drawn = _Draw(seed, frame, dimensions)
    add_sheet(drawn.case, seed, drawn.frame)  # which starts at an annulus's inner radius
    return drawn.case


class _Draw:
    def __init__(self, seed: int, frame: Frame, dimensions: int | None) -> None:
        self._random, self.frame = random.Random(seed), frame
        self._pick, self._between = self._random.choice, self._random.uniform
        self._pick_input = random.Random(f"inputs {seed}").choice  # apart, so that a seed keeps its bodies
        self._pick_outlet = random.Random(f"outlets {seed}").choice
        self._pick_space = random.Random(f"space {seed}").choice
        self._pick_tissue = random.Random(f"tissue {seed}").choice
        self._pick_contact = random.Random(f"contact {seed}").choice
        self._pick_motion = random.Random(f"motion {seed}").choice
        self._stiffer = random.Random(f"stiffness {seed}").choice([1, 1, 1, 1, 1, 12])  # for long steps
        drawn = self._pick([2, 2, 2, 2, 3])
        self._dimensions = dimensions or drawn
        self._size = _SIZE[: self._dimensions]
        self._h = 1 / (self._between(27, 34) if self._dimensions == 2 else self._between(17, 19))
        self._thick = 5.2 * self._h
        self.case: Table = {"solids": {}, "obstacles": {}, "markers": {}, "forces": {}}
        self._ends = self._pick(["lid", "inflow", "inflow", "pressure", "periodic"])
        self._floor = self._pick(["wall", "wall", "slip", "symmetry"])
        self._is_round = self._pick_space([True, True, False] if self._floor == "symmetry" else [True] + [False] * 7)
        self._is_round &= self._dimensions == 2
        self._space = self._dimensions + self._is_round  # the dimensions of a volume
        if self._is_round and self._floor != "symmetry":
            self.frame = replace(frame, floor=_INNER_RADIUS)
        # The area across the stream, or round an axis the girth that stands for a unit of depth.
        self._section = 2 * math.pi * (self.frame.floor + 0.5) if self._is_round else math.prod(self._size[1:])
        self._is_anchored = False  # whether something is fixed to the laboratory, so that the grid cannot move
        self._add_flow()
        if self._pick_contact([False, False, True]):
            self.case["contact"] = {
                "friction": self._pick_contact([0, 0.3, 0.8]),
                "restitution": self._pick_contact([0, 0.7]),
            }
        for name, x in zip("ab", _PLACES, strict=True):
            kinds: list[Callable[[str, list[float]], None]] = [self._loose_solid, self._loose_solid, self._pinned_solid]
            kinds += [self._active_solid, self._flap, self._flap, self._fixed, self._driven, self._free, self._free]
            centre = [x + self._between(-0.03, 0.03), self._between(0.42, 0.58), self._between(0.38, 0.42)]
            self._pick(kinds)(name, centre[: self._dimensions])
        if not self._is_anchored and self._pick_space([True, False]):
            self.case["domain"]["follow"] = {"body": self._pick_space("ab"), "axes": ["x"]}

    def _add_flow(self) -> None:
        frame, size, case = self.frame, self._size, self.case
        rise = self._rise()
        case["domain"] = frame.spans([0] * len(size), size) | {"h": self._h * frame.length}
        case["domain"] |= {"axisymmetric": True} if self._is_round else {}
        if self._ends != "periodic" and self._pick([False, False, True]):
            case["domain"]["fine"] = frame.spans([0.1, 0], [1.7, 0.88])
        case["fluid"] = {"density": frame.density, "viscosity": self._viscosity()}
        # Only sides at a pressure give the weight along x one level in a case and in its mirror image.
        gravity = self._pick([0, 0, 3]) * (self._ends == "pressure" if self._is_round else self._floor != "symmetry")
        up = "X" if self._is_round else "Y"
        weight = [-gravity * (axis == up) for axis in "XYZ"[: len(size)]]
        case["forces"]["gravity"] = frame.vector(weight, frame.speed / frame.time)
        sides: Table = {"bottom": self._floor, "top": self._pick(["wall", "slip"])}
        if len(size) == 3:
            sides["back"] = sides["front"] = self._pick(["wall", "slip", "periodic"])
        if self._ends == "lid" and self._floor == "wall" and self._pick([True, False]):
            sides["left"] = sides["right"] = "periodic"
            sides["bottom"] = {"type": "wall", "u": frame.field(f"0.4*{rise}", frame.speed, True)}
            case["domain"].pop("fine", None)
        elif self._ends == "lid":
            self._is_anchored = True
            sides["top"] = {"type": "wall", "u": frame.field(f"sin(pi*X/{size[0]})^2*{rise}", frame.speed, True)}
        elif self._ends == "periodic":
            sides["left"] = sides["right"] = "periodic"
            push = frame.field(f"(1 + Y)*{rise}", frame.stress / frame.length, True)
            case["forces"]["body"] = [push, 0, 0][: len(size)]
        else:
            still = f"{frame.ambient} + {gravity}*(1 - {up})"
            sides["left"] = {"type": "pressure", "p": frame.field(f"{still} + 2.5*{rise}", frame.stress)}
            sides["right"] = {"type": "pressure", "p": frame.field(still, frame.stress)}
            if self._ends == "inflow":
                profile = "4*Y*(1 - Y)" if self._floor == "wall" else "(1 - Y^2)"
                sides["left"] = {"type": "inflow", "u": frame.field(f"0.6*{profile}*{rise}", frame.speed, True)}
                if spread := self._pick_input([None, "developed", "plug"]):
                    rate = frame.field(f"0.4*{self._section}*{rise}", frame.speed * frame.length ** (self._space - 1))
                    sides["left"] = {"type": "inflow", "flow_rate": rate, "profile": spread}
                sides["right"] = self._pick(["outflow", sides["right"]])
            self._add_outlets(sides, still)
        case["boundaries"] = {frame.side(name): side for name, side in sides.items()}
        scheme = self._pick(["auto", "auto", "explicit", "implicit"])
        case["time"] = {"end": END * frame.time, "scheme": scheme if len(size) == 2 else "auto"}

    def _viscosity(self) -> float | str:
        """A number, or a law that thins to a plateau, thins without end, or thickens."""
        frame = self.frame
        viscosity, rate = 10 ** self._between(-1.7, -0.7) * frame.stress * frame.time, f"({frame.time!r}*shear_rate)"
        laws = [f"(0.5 + 2*(1 + {rate}^2)^-0.3)", f"{rate}^-0.3", f"(1 + {rate}^2)^0.15"]
        law = self._pick_tissue([*laws, *[""] * 9])
        return f"{viscosity!r}*{law}" if law else viscosity

    def _add_outlets(self, sides: Table, still: str) -> None:
        """Perhaps a Windkessel at the far end, and beside that a second way out through the top."""
        frame, pick = self.frame, self._pick_outlet
        if sides["right"] == "outflow" or pick([True, False]):
            return
        unit = frame.stress / (
            frame.speed * frame.length ** (self._space - 1) * (self._section if self._is_round else 1)
        )
        outlet = {"type": "windkessel", "p": frame.field(still, frame.stress), "proximal": pick([1, 30]) * unit}
        sides["right"] = outlet | pick([{}, {"compliance": 0.02 * frame.time / unit, "distal": 10 * unit}])
        if pick([True, False]):
            spans = frame.spans([0.71, 0, 0.2][: self._dimensions], [0.98, 0, 0.6][: self._dimensions])
            del spans["y"]
            self.case["openings"] = {"branch": outlet | {"side": "top"} | spans}
            self._is_anchored = True

    def _rise(self) -> str:
        """How the flow starts: by a formula or a table, and perhaps times a control."""
        rise = f"ramp(T, {_RISE})"
        if self._pick_input([False, False, True]):
            points = [[END * n / 20, math.sin(math.pi / 2 * min(END * n / 20 / _RISE, 1)) ** 2] for n in range(21)]
            # A kink in a velocity would make the forces jump.
            self.case["tables"] = {"rise": {"points": points, "smooth": self._ends in ("lid", "inflow")}}
            rise = "rise(T)"
        if self._pick_input([False, False, False, True]):
            self.case["controls"], self.case["output"] = {"gain": 1}, {"series_every": END / 60 * self.frame.time}
            rise += "*gain"
        return rise

    def _solid(self, name: str, shape: Table, marker: list[float], stiffer: float = 1.0) -> Table:
        frame = self.frame
        modulus = self._stiffer * stiffer * 10 ** self._between(1, 2.2 if self._dimensions == 2 else 1.6)
        solid: Table = {"shape": shape, "density": self._pick([0.7, 1, 1, 1.2, 3]) * frame.density}
        materials: list[Table] = [
            {},
            {},
            {"law": "gent", "limit": 5},
            {"law": "st-venant-kirchhoff"},
            {"poisson_ratio": 0.35},
            {"viscosity": 0.4 * frame.stress * frame.time},
            {"shear_modulus": frame.field(f"{modulus}*(1 + Y)", frame.stress)},
        ]
        solid |= {"shear_modulus": modulus * frame.stress} | self._pick(materials)
        if self._pick_tissue([True, False, False, False]):
            solid["fibres"] = [self._fibres(modulus) for _ in range(self._pick_tissue([1, 2]))]
        self.case["solids"][name], self.case["markers"][name] = solid, frame.point(marker)
        return solid

    def _fibres(self, modulus: float) -> Table:
        frame, pick = self.frame, self._pick_tissue
        direction = frame.vector([pick([1, -1]), pick([0, 0.5, 2]), pick([0, 1])], 1)
        angle = math.degrees(math.atan2(direction[1], direction[0]))
        law = {"stiffness": pick([0.5, 3]) * modulus * frame.stress, "hardening": pick([0, 2])}
        return law | ({"direction": direction} if self._space == 3 else {"angle": angle})

    def _on_mirror(self, centre: list[float]) -> bool:
        """Put some bodies on the plane of symmetry, if there is one."""
        if cut := self._floor == "symmetry" and self._pick([True, True, False]):
            centre[1] = 0.0
        return cut

    def _compact_shape(self, centre: list[float]) -> Table:
        radius = max(self._between(0.14, 0.19), 0.62 * self._thick)
        return self._pick([self.frame.ball(centre, radius), self.frame.box(centre, [radius, 0.85 * radius, radius])])

    def _loose_solid(self, name: str, centre: list[float]) -> None:
        falls = not self._on_mirror(centre) and self._pick([False, False, True])
        centre[1] = 0.3 if falls else centre[1]
        solid = self._solid(name, self._compact_shape(centre), [centre[0], centre[1] + 0.05, *centre[2:]])
        if falls:  # on to the floor
            solid["initial"] = {"v": -0.7 * self.frame.speed}

    def _beam(self, name: str, centre: list[float], stiffer: float) -> Table:
        shape = self.frame.box(centre, [0.26, self._thick / 2, 0.17])
        return self._solid(name, shape, [centre[0] + 0.2, *centre[1:]], stiffer)

    def _pinned_solid(self, name: str, centre: list[float]) -> None:
        frame, cut = self.frame, self._on_mirror(centre)
        pin: Table = {"shape": frame.box([centre[0] - 0.26, *centre[1:]], [0.16, 0.3, 0.3])}
        if self._pick([True, False]):
            pin["dx" if cut else "dy"] = frame.field(f"0.06*sin(9*T)*{_EASE}", frame.length, cut)
        if self._pick_tissue([True, False]):
            pin["stiffness"] = self._pick_tissue([300, 5000]) * frame.density / frame.time**2
            pin["damping"] = self._pick_tissue([0, 30]) * frame.density / frame.time
        self._beam(name, centre, self._pick([1, 10]))["pins"] = {"nose": pin}

    def _active_solid(self, name: str, centre: list[float]) -> None:
        swing = "0.1" if self._on_mirror(centre) else f"0.8*(Y - {centre[1]})"
        stretch = self.frame.field(f"1 + {swing}*sin(9*T)*{_EASE}")
        self._beam(name, centre, self._pick([1, 10]))["active"] = {"stretch": stretch}

    def _flap(self, name: str, centre: list[float]) -> None:
        frame, height = self.frame, self._between(0.45, 0.65)
        self._is_anchored = True
        foot = [centre[0], 0.0, *centre[2:]]
        shape = frame.box([centre[0], height / 2, *centre[2:]], [self._thick / 2, height / 2, 0.17])
        self._solid(name, shape, [centre[0], height, *centre[2:]], self._pick([3, 15]))
        if self._floor == "slip" or (self._ends != "lid" and self._pick([False, False, True])):
            self.case["obstacles"][f"{name}-root"] = {"shape": frame.box([foot[0], 0.06, *foot[2:]], [0.22, 0.06, 0.3])}

    def _fixed(self, name: str, centre: list[float]) -> None:
        self._is_anchored = True
        centre[1] = centre[1] if self._floor == "slip" or self._ends == "lid" else self._pick([centre[1], 0.0])
        self.case["obstacles"][name] = {"shape": self._compact_shape(centre)}

    def _driven(self, name: str, centre: list[float]) -> None:
        frame, cut = self.frame, self._on_mirror(centre)
        motion = {"dx": frame.field(f"0.08*sin(7*T)*{_EASE}", frame.length, True)}
        if not cut and (swing := self._pick([0, 25])) and not self._is_round:
            motion["angle"] = frame.field(f"{swing}*sin(6*T)*{_EASE}", 1.0, True)
        self.case["obstacles"][name] = {"shape": self._compact_shape(centre), "motion": motion}

    def _free(self, name: str, centre: list[float]) -> None:
        frame, cut = self.frame, self._on_mirror(centre)
        free: Table = {"density": self._pick([0.5, 1, 2, 6]) * frame.density}
        if self._pick([False, False, True]):
            mass = frame.density * frame.length**self._space
            free |= {"stiffness": {"x": 8 * mass / frame.time**2}, "damping": {"x": 0.3 * mass / frame.time}}
        if "contact" in self.case and not (cut or self._is_round):  # it is thrown at the floor
            centre[1] = 0.3
            free["velocity"] = dict(zip("xy", frame.vector([0.5, -1.5], frame.speed), strict=True))
        self.case["obstacles"][name] = obstacle = {"shape": self._compact_shape(centre), "free": free}
        if not (cut or self._is_round or "velocity" in free) and self._pick_motion([True, False, False]):
            obstacle["motion"] = {"dy": frame.field(f"0.06*sin(8*T)*{_EASE}", frame.length)}
            free["centre_of_mass"] = frame.point([centre[0] + 0.04, centre[1] - 0.03, *centre[2:]])
