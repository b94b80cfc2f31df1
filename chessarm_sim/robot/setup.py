"""From the options that describe the robot and its world to the setup of an episode."""

from chessarm_sim.control.registry import load_controller
from chessarm_sim.episode.margins import check_margins
from chessarm_sim.episode.scenario import adjusted, load_scenario
from chessarm_sim.episode.setup import Setup
from chessarm_sim.errors import BadInput
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.robot.options import RobotOptions
from chessarm_sim.vision.registry import load_sensor
from chessarm_sim.workcell.compatibility import fit_for
from chessarm_sim.workcell.workcell import load_workcell


def setup_of(robot: RobotOptions, copies: bool = True, v0: bool = False) -> Setup:
    """With `copies`, each episode gets its own copy of a controller or sensor that was given as an instance.

    `v0` is that of `load_workcell`.
    """
    workcell = load_workcell(robot.arm, robot.pieces, board=robot.board, v0=v0)
    sensor = load_sensor(robot.sensor, copies)
    if sensor and robot.piece_noise:
        raise BadInput("--piece-noise is that of the ideal sensor: a camera's is a scenario's depth_noise")
    setup = Setup(
        workcell,
        load_controller(robot.controller, robot.options, copies),
        adjusted(load_scenario(robot.scenario), robot.piece_mass, robot.scatter, robot.piece_noise),
        MotionSettings(robot.pace, robot.profile, robot.reference),
        robot.chosen_physics(),
        fit_for(workcell, robot.model),
        sensor,
        robot.self_calibration,
    )
    check_margins(setup)
    return setup
