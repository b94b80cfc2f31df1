"""What a scenario leaves to spare: the arm's torque, and a built-in law's stability margins.

Those count the delay that is on no data sheet, so no law sees them.
"""

import warnings
from math import isfinite

import numpy as np

from chessarm_sim.control.gains import RateWarning
from chessarm_sim.control.margins import LinearLoop
from chessarm_sim.episode.setup import Setup
from chessarm_sim.numeric import Array


def linear_loop_of(setup: Setup) -> LinearLoop | None:
    """The whole loop, at the arm's rest point. None for a user's controller."""
    hardware, rest = setup.hardware, _rest_pose(setup)
    return setup.controller.linear_loop(
        setup.new_model(), setup.physics.dt, hardware.sensing, rest, hardware.true_sensing.delay
    )


def check_margins(setup: Setup) -> None:
    """Warn, before a run, of pieces that are too heavy, and of an unstable loop or too low a rate for the gains."""
    _check_load(setup)
    loop = linear_loop_of(setup)
    if cause := loop and _instability(loop, setup):
        where = f"{setup.controller.name} is unstable in {setup.scenario.name}"
        warnings.warn(f"{where}: {cause}. Expect it to shake, and to drop pieces", RateWarning, stacklevel=2)
    elif gains := setup.gains:
        gains.check_rate(setup.physics.dt)


def _check_load(setup: Setup) -> None:
    heaviest = max(setup.scenario.mass_range or [0.0])
    if squares := setup.workcell.too_weak_at(heaviest):
        where = " ".join(map(setup.layout.place_name, squares))
        warnings.warn(
            f"{setup.arm.name} lacks the torque for a piece of {1000 * heaviest:g} g at {where}, so a move there may "
            "fail. --piece-mass, or a scenario's piece_mass, makes the pieces lighter",
            stacklevel=3,
        )


def _rest_pose(setup: Setup) -> Array:
    return setup.arm.ik(setup.arm.file.rest, setup.layout.tool_yaw)


def _instability(loop: LinearLoop, setup: Setup) -> str | None:
    """Why the loop is unstable, if it is."""
    delay = setup.hardware.true_sensing.delay
    if not loop.is_stable():
        if isfinite(margin := loop.margins.delay_s):
            return f"the sensors are {1000 * delay:.3g} ms late, and it bears {1000 * (delay + margin):.1f} ms"
        return f"its gains ({setup.gains}) do not suit these drives and sensors at {setup.physics.rate:g} Hz"
    # A piece lowers the gain, which a loop that predicts over a long delay bears no better than a higher one.
    heaviest = max(setup.scenario.mass_range or [shape.mass for shape in setup.workcell.shapes.values()])
    model, rest = setup.new_model(), _rest_pose(setup)
    ratios = np.linalg.solve(model.with_payload(heaviest).mass_matrix(rest), model.mass_matrix(rest))
    if not setup.controller.traits.told_mass and not loop.is_stable(gain=np.linalg.eigvals(ratios).real.min()):
        return f"with a delay of {1000 * delay:.3g} ms, it cannot bear the inertia of a {1000 * heaviest:g} g piece"
    return None
