"""All that decides an episode, apart from its position and its seed."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import msgspec

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.fitted_model import FittedModel
from chessarm_sim.control.gains import Gains
from chessarm_sim.control.protocol import Controller
from chessarm_sim.control.registry import ControllerFactory
from chessarm_sim.dynamics.model import Model
from chessarm_sim.episode.hardware import Hardware
from chessarm_sim.episode.scenario import SCENARIOS, Scenario
from chessarm_sim.errors import BadInput, ChessArmError, RobotFailure
from chessarm_sim.motion.planner import Planner
from chessarm_sim.motion.resolved_rate import check_square
from chessarm_sim.motion.settings import MotionSettings
from chessarm_sim.motion.viewpoints import viewpoints_of
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.vision.protocol import Prior, Sensor
from chessarm_sim.vision.registry import SensorFactory
from chessarm_sim.workcell.layout import Layout
from chessarm_sim.workcell.workcell import Workcell

_UNSEEN_HEIGHT = 0.1
"""In king heights: how far too low the tool may be, which a camera cannot see. `uncalibrated` gives a `panda` 0.07."""


@dataclass(frozen=True)
class Setup:
    workcell: Workcell
    controller: ControllerFactory
    scenario: Scenario = SCENARIOS["nominal"]
    motion: MotionSettings = field(default_factory=MotionSettings)
    physics: Physics = field(default_factory=Physics)
    fit: FittedModel | None = None
    """Believed in place of the arm's own description."""
    sensor: SensorFactory | None = None
    """None for the ideal one."""
    self_calibration: bool = True
    hardware: Hardware = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "hardware", Hardware(self.arm, self.scenario))
        except BadInput as error:
            raise BadInput(f"scenario {self.scenario.name} on {self.arm.name}: {error}") from None
        if self.motion.reference != "ik":
            check_square(self.arm)
        if self.sensor:
            viewpoints_of(self.workcell).check()
        most = self.layout.square / 2 - max(shape.foot_radius for shape in self.workcell.shapes.values())
        if self.scenario.scatter > most + 1e-12:
            raise BadInput(
                f"a scatter of {1000 * self.scenario.scatter:g} mm could make pieces overlap: "
                f"{self.arm.name}'s set allows up to {1000 * most:.3g} mm"
            )

    @property
    def arm(self) -> Arm:
        return self.workcell.arm

    @property
    def layout(self) -> Layout:
        return self.workcell.layout

    @property
    def sensor_name(self) -> str | None:
        return self.sensor.name if self.sensor else None

    @property
    def gains(self) -> Gains | None:
        """A built-in law's, on this hardware."""
        return self.controller.gains(self.new_model(), self.hardware.sensing)

    @property
    def controller_settings(self) -> dict[str, Any]:
        """Every option that the controller runs with on this hardware, as plain values."""
        return self.controller.settings(self.new_model(), self.hardware.sensing)

    def plant(self, seed: tuple[int, ...]) -> Plant:
        """An episode's true arm. A fit holds for one arm alone, so it keeps the draw of its own seed's first game."""
        if self.fit and self.fit.seed is not None:
            seed = self.fit.seed, 1
        return self.hardware.draw(seed, self.layout.square)

    def new_model(self) -> Model:
        """What the controller and the planner believe."""
        arm, sheet = self.arm, deepcopy(self.hardware.sheet)
        return self.fit.model(arm, sheet) if self.fit else Model(arm.chain, arm.torque_limits, drives=sheet)

    def new_controller(self, dt: float | None = None) -> Controller:
        """A controller on a model of its own, so that nothing it does to that reaches the planner."""
        try:
            return self.controller(self.new_model(), dt or self.physics.dt, self.hardware.sensing)
        except ChessArmError:
            raise
        except (Exception, SystemExit) as error:
            raise RobotFailure(f"building the controller raised {type(error).__name__}: {error}") from error

    def new_sensor(self) -> Sensor | None:
        return self.sensor(Prior.of(self.workcell)) if self.sensor else None

    def new_planner(self, position_error: float = 0.0, fixed_grasps: bool = False) -> Planner:
        """The planner knows how heavy a piece may be, as a cell's builder would."""
        masses = self.scenario.mass_range
        height_error = _UNSEEN_HEIGHT * self.workcell.tallest if self.sensor else 0.0
        return Planner(
            self.workcell,
            self.motion,
            self.physics.dt,
            rated_mass=masses[1] if masses else None,
            position_error=position_error,
            fixed_grasps=fixed_grasps,
            model=self.new_model(),
            sensing=self.hardware.sensing,
            height_error=height_error,
        )

    def describe(self) -> dict[str, Any]:
        """Every setting, as plain values."""
        settings: dict[str, object] = {
            "arm": self.workcell.file,
            "controller": self.controller.describe(),
            "scenario": self.scenario,
        }
        if self.fit:
            settings["model"] = self.fit
        if self.sensor:
            settings["sensor"] = {"name": self.sensor.name}
        if not self.self_calibration:
            settings["self_calibration"] = False
        settings |= self.arm.digests
        if (chess_set := self.workcell.chess_set).folder:
            settings["pieces"] = {"meshes": chess_set.digest, "settings": chess_set.settings}
        return dict(
            msgspec.json.decode(msgspec.json.encode(settings | {"style": self.motion, "physics": self.physics}))
        )
