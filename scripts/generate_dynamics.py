"""Derive the equations of motion of each kind of chain, and write them to chessarm_sim/dynamics/generated/."""

from pathlib import Path

from chessarm_sim.dynamics import generated
from chessarm_sim.dynamics.codegen import module_source
from chessarm_sim.dynamics.structures import STRUCTURES

if __name__ == "__main__":
    for kind in STRUCTURES:
        path = Path(generated.__file__).with_name(f"{kind}.py")
        path.write_text(module_source(kind), encoding="utf-8")
        print(f"wrote {path}")
