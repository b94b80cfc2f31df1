"""What `PickPlace` and `Track` share: one transfer, stepped through an action mode."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, hypot, inf, isclose, sin
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from chessarm_sim.arguments import checked
from chessarm_sim.arms.lerobot_units import LeRobotUnits
from chessarm_sim.envs.action_modes import ActionMode, ResidualMode, TorqueMode
from chessarm_sim.envs.base import Info, WorkcellEnv
from chessarm_sim.envs.expert import Expert
from chessarm_sim.envs.reference_stream import ReferenceStream
from chessarm_sim.envs.servo_mode import ServoMode, goal_range, paced_by_servos
from chessarm_sim.envs.set_points import CartesianMode, JointMode, SetPointMode, working_range
from chessarm_sim.envs.tasks import Task, draw_task
from chessarm_sim.episode import judge
from chessarm_sim.episode.metrics import GOOD_DISTURBANCE, GOOD_PLACEMENT, GOOD_TILT
from chessarm_sim.errors import BadInput, check_name
from chessarm_sim.game.inference import name_of
from chessarm_sim.numeric import Array, kernel

Bounds = list[tuple[Any, Any, int]]
ACTION_MODES: dict[str, type[ActionMode]] = {
    "torque": TorqueMode,
    "residual": ResidualMode,
    "cartesian": CartesianMode,
    "joint": JointMode,
    "servo": ServoMode,
}
_PUSH_AFTER = 0.5
"""s from the jaws first closing to a scenario's push, so that it comes once the piece is in them."""
_OPEN = 0.9
"""The share of the full opening from which the jaws have let go. Success need not wait for their last creep."""
_SEATED = 0.01
"""In squares, how far a placed piece's foot may be off the board's level: about the error of its collision shape."""


class ActionBox(spaces.Box):
    """From −1 to 1. It draws what Gymnasium's own would, which takes as long as a physics step to do so."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return self.np_random.uniform(-1.0, 1.0, self.shape).astype(np.float32)


@dataclass
class TransferState:
    """All that belongs to one episode's world, and so is made again in a copy."""

    task: Task
    mode: ActionMode
    expert: Expert
    pushed: bool = False


class TransferEnv(WorkcellEnv):
    """One transfer of a piece. In `PickPlace`, the last number of an action works the jaws.

    Args:
        control: What an action means: "torque", "residual", "cartesian" or "joint", each from −1 to 1; or "servo",
            the goals of the arm's position servos in a real arm's units.
        control_rate: Actions a second, Hz. By default it is the physics rate under "torque", 50 under "residual", the
            servos' own or 30 under "servo", and else 25. It must divide the physics rate, which "servo" raises to suit.
        time_limit: The simulated seconds after which an episode is truncated.
        marks: Whether the `cameras` show the piece's square in blue and the goal in green.
    """

    _has_gripper: bool
    """Whether the action works the jaws. Otherwise the plan does, and it ends with the piece's release."""
    _task_state: TransferState
    time_limit: float

    @checked
    def __init__(
        self,
        *args: Any,
        control: str = "torque",
        control_rate: float | None = None,
        time_limit: float | None = None,
        marks: bool = True,
        **settings: Any,
    ) -> None:
        super().__init__(*args, **settings)
        check_name("control", control, ACTION_MODES)
        if issubclass(ACTION_MODES[control], SetPointMode) and self.setup.motion.parameters.blended:
            raise BadInput(f"{control} steps cannot keep up with the fast pace")
        self.control, self._mode_class = control, ACTION_MODES[control]
        self._marks = marks
        if control == "servo":
            self.setup, control_rate = paced_by_servos(self.setup, control_rate)
            self._layout.units = LeRobotUnits(self.setup.arm)
        rate = self.setup.physics.rate
        self._substeps = _steps_in_an_action(rate, control_rate, self._mode_class.default_rate)
        if time_limit is not None:
            if not 0 < time_limit < inf:
                raise BadInput(f"time_limit must be a positive number of seconds, not {time_limit}")
            self.time_limit, self._limit_is_set = time_limit, True
        self.dt = self._substeps / rate
        self.metadata = self.metadata | {"render_fps": round(1 / self.dt)}
        self._settings |= {"control": control, "dt": self.dt}
        self._has_plan = control == "residual" or not self._has_gripper
        self._action_size = self._mode_class.sizes(self.setup.arm)[0] + self._has_gripper
        self._actions: spaces.Box
        if control == "servo":
            self._actions = spaces.Box(*goal_range(self.setup)[:, : self._action_size].astype(np.float32))
        else:
            self._actions = ActionBox(-1.0, 1.0, (self._action_size,), np.float32)
        self.action_space = self._actions

    @property
    def task_description(self) -> str:
        if self._episode is None:
            return self.task
        transfer, name = self._task_state.task.transfer, self.setup.layout.place_name
        return f"Move the {name_of(transfer.symbol)} from {name(transfer.source)} to {name(transfer.target)}."

    @property
    def joint_range(self) -> Array:
        """The joint values for which −1 and 1 stand in `joint`'s action and in `agent_pos`: two rows, rad or m."""
        return working_range(self.setup.workcell).copy()

    def expert_action(self) -> NDArray[np.float32]:
        """The teacher's action for the present state; or, where the actions are torques, the built-in controller's."""
        self._require_reset()
        return clipped_vector([self._expert_action()[: self._action_size]], self._actions)

    def _expert_action(self) -> Array:
        """With the gripper's number, whether or not the task takes one."""
        return self._task_state.expert.act()

    @property
    def _max_episode_steps(self) -> int:
        return max(ceil((self.time_limit - 1e-9) / self.dt), 1)

    @property
    def _out_of_time(self) -> bool:
        return len(self._history) >= self._max_episode_steps

    def _allow_steps(self, steps: int) -> None:
        if not self._limit_is_set and steps > self._max_episode_steps:
            self.time_limit = steps * self.dt

    def _begin(self, seed: int, options: dict[str, Any], history: Sequence[Any]) -> None:
        task = draw_task(self.setup.workcell, np.random.default_rng((seed, 1)), options)
        start = self._starting_point(task)
        self._episode = episode = self._new_episode(task.position, seed, start=start, fixed_grasps=True)
        if self._marks and self._layout.cameras:
            self._viewer.marks = {"source": [task.transfer.source], "goal": [task.transfer.target]}
        episode.begin(task.transfer)
        plan, target = None, task.transfer.target
        if self._has_plan:
            plan = ReferenceStream(episode.pick_and_place, target, episode.world.dt, leave=self._has_gripper)
        mode = self._mode_class(episode, plan, self._substeps)
        self._task_state = state = TransferState(task, mode, Expert(mode, target, seed))
        for action, asked_the_expert in history:
            if asked_the_expert:
                state.expert.act()
            self._act(action)

    def _act(self, given: Any) -> None:
        episode, state = self.episode, self._task_state
        plan, mode = state.mode.plan, state.mode
        action = self._checked(given)
        self._history.append((action, state.expert.just_asked))
        gap = mode.jaws(float(action[-1])) if self._has_gripper else self._planned_gap()
        closed = mode.closes(gap)
        mode.begin_step(action[: len(action) - self._has_gripper], closed)
        if closed and self.setup.scenario.push and not state.pushed:
            state.pushed = True
            after = round(_PUSH_AFTER / episode.world.dt)
            episode.loop.schedule_push(episode.simulation.draw_push(), after, self.setup.scenario.push_time)
        for substep in range(self._substeps):
            mode.advance(mode.command(substep), gap if self._has_gripper else self._planned_gap())
            if plan is not None:
                plan.advance()

    def _planned_gap(self) -> float:
        plan = self._task_state.mode.plan
        return 0.0 if plan and plan.closed else inf

    def _checked(self, given: Any) -> Array:
        try:
            action = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise BadInput(f"an action must be {self._action_size} numbers, not {given!r}") from None
        if action.shape != (self._action_size,):
            raise BadInput(f"an action must have shape ({self._action_size},), not {action.shape}")
        if not _clip_if_finite(action, self._actions.low, self._actions.high):
            raise BadInput(f"an action must be finite, with no NaN: got {action.tolist()}")
        return action

    def _arm_bounds(self) -> Bounds:
        """Joint values and rates, the tool point, the jaws' opening, and the action mode's own state.

        The bounds only keep the space finite. They are well beyond the joints' limits, which a flailing arm passes.
        """
        arm = self.setup.arm
        margin = 0.1 * (arm.upper - arm.lower)
        return [
            (arm.lower - margin, arm.upper + margin, arm.dof),
            (-5 * arm.speed_limits, 5 * arm.speed_limits, arm.dof),
            (-self._span, self._span, 3),
            (0.0, 1.0, 1),
            (-1.0, 1.0, self._mode_class.sizes(arm)[1]),
        ]

    def _arm_values(self) -> tuple[list[Any], Array]:
        """What `_arm_bounds` lists, as the sensors give it; and the tool point by itself."""
        arm, state = self.setup.arm, self.episode.loop.state
        tool, opening = arm.fk(state.q), self.episode.simulation.gripper.opening / arm.gripper.opening
        return [state.q, state.qd, tool, (opening,), self._task_state.mode.observe(tool)], tool

    def _plan_bounds(self) -> Bounds:
        """The errors in q, q̇ and the tool point; the wanted q̈; and whether the jaws should be closed and holding."""
        arm = self.setup.arm
        limits = (arm.upper - arm.lower, 5 * arm.speed_limits, np.full(3, self._span), 50 * arm.speed_limits)
        return [*((-limit, limit, len(limit)) for limit in limits), (0.0, 1.0, 2)]

    def _plan_values(self, plan: ReferenceStream, tool: Array) -> list[Any]:
        wanted, row = plan.now()
        state = self.episode.loop.state
        errors = wanted.q[row] - state.q, wanted.qd[row] - state.qd, wanted.tool[row] - tool
        return [*errors, wanted.qdd[row], (wanted.closed[row], wanted.holding[row])]

    @property
    def _span(self) -> float:
        """Further from the base than anything that matters, m."""
        return 2 * float(np.abs(self.setup.layout.places).max())

    def _info(self) -> Info:
        """The measures of the transfer so far, from where the bodies are."""
        world, task, layout = self.episode.world, self._task_state.task, self.episode.world.layout
        x, y, z = world.pieces.positions[world.active_piece].tolist()
        goal_x, goal_y, _ = layout.places[task.transfer.target].tolist()
        placement = hypot(x - goal_x, y - goal_y)
        _, disturbance = judge.disturbance(world)
        collided = world.collision is not None
        settled = bool(
            not (collided or world.robot.closed)
            and world.robot.opening > _OPEN * self.setup.arm.gripper.opening
            and disturbance < GOOD_DISTURBANCE
            and world.pieces.leans[world.active_piece] < sin(GOOD_TILT)
            and abs(z - layout.height) < _SEATED * layout.square
            and world.pieces.at_rest(world.active_piece)
        )
        return {
            "is_success": settled and placement < GOOD_PLACEMENT * layout.square,
            "settled": settled,
            "toppled": judge.toppled_piece(world) is not None,
            "collided": collided,
            "placement_mm": 1000 * placement,
            "disturbed_mm": 1000 * disturbance,
            "fen": task.fen,
            "move": task.move,
        }

    def _starting_point(self, task: Task) -> Array | None:
        return None


def _steps_in_an_action(physics_rate: float, control_rate: float | None, default_rate: float | None) -> int:
    """A default rate is rounded to whole physics steps. One that the user gives must come to whole steps."""
    wanted = (default_rate or physics_rate) if control_rate is None else control_rate
    if 1 <= wanted < inf:
        steps = max(round(physics_rate / wanted), 1)
        if control_rate is None or isclose(steps * wanted, physics_rate, rel_tol=1e-3):
            return steps
    raise BadInput(
        f"control_rate must be at least 1 Hz and divide the physics rate of {physics_rate:g} Hz, not {wanted:g}. "
        "physics=chessarm_sim.Physics(rate=...) sets that"
    )


def clipped_vector(values: Sequence[Any], space: spaces.Box) -> NDArray[np.float32]:
    """The parts as one vector, clipped to `space`."""
    return _within(values[0] if len(values) == 1 else np.concatenate(values), space.low, space.high)


# Under `torque` control these run at every physics step, where NumPy's overhead would count.
@kernel
def _within(values: Array, low: Array, high: Array) -> NDArray[np.float32]:
    inside = np.empty(len(values), np.float32)
    for i, value in enumerate(values):
        inside[i] = np.fmin(np.fmax(np.float32(value), low[i]), high[i])
    return inside


@kernel
def _clip_if_finite(action: Array, low: Array, high: Array) -> bool:
    if not np.isfinite(action).all():
        return False
    action[:] = np.minimum(np.maximum(action, low), high)
    return True
