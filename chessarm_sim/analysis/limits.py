"""A limit from the command line, such as 25mm/s2, in the unit of the table that it is held against."""

import math
import re
from dataclasses import dataclass

from chessarm_sim.errors import BadInput
from chessarm_sim.tables.numbers import ambiguous_mark, plain_number
from chessarm_sim.tables.units import UNITS, unit_named

_LENGTHS = UNITS["length"]


@dataclass(frozen=True)
class LimitFlag:
    """A flag that bounds a length, or an acceleration if `per` is "/s2"."""

    flag: str
    default_mm: float
    per: str
    too_many_metres: float
    """From here up, a bare number is not taken for metres unless --length-unit says so."""

    def read(self, text: str | None, unit: str, flagged: bool, notes: list[str]) -> float:
        """Its value in the table's `unit`. `flagged` tells whether --length-unit named that.

        A bare number is in the table's unit. Where that is not mm, a note says how it was read.
        """
        number, its_unit = (self.default_mm, "mm") if text is None else self._parse(text)
        if its_unit is None:
            its_unit = "mm" if unit == "m" and not flagged and number >= self.too_many_metres else unit
            if unit != "mm":
                read, other = (f"{number:g}{name}{self.per}" for name in (its_unit, unit if its_unit == "mm" else "mm"))
                notes.append(f"{self.flag} has no unit, and was read as {read}. Write that, or {other} if you mean it")
        return number if its_unit == unit else number * _LENGTHS[its_unit] / _LENGTHS[unit]

    def _parse(self, text: str) -> tuple[float, str | None]:
        per = r"\s*/\s*s(?:ec)?(?:\^?2|²|\*\*2|/s)" if self.per else ""
        found = re.fullmatch(rf"([-+.,\d]++(?:e[-+]?\d+)?)\s*(?:([^\W\d]+){per})?", text.strip().casefold())
        if found and ambiguous_mark(found[1]) != ",":
            number = float(plain_number(found[1]) or math.nan)
            unit = unit_named(found[2] or "")
            if number > 0 and (unit in _LENGTHS or not found[2]):
                return number, unit
        raise BadInput(
            f"{self.flag} must be a number above zero with its unit, as in {self.default_mm:g}mm{self.per} or "
            f"{self.default_mm / 1000:g}m{self.per}, not {text[:40]!r}"
        )


# 10 m/s² is more than gravity gives, and 0.05 m is most of a square.
AXIS_ACCELERATION = LimitFlag("--max-axis-acceleration", 25.0, "/s2", 10.0)
ACCELERATION = LimitFlag("--max-acceleration", 50.0, "/s2", 10.0)
ERROR = LimitFlag("--max-error", 0.1, "", 0.05)
