"""The simulated arm: torque-driven joints, their linkages, and a force-limited gripper."""

from collections import deque
from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.arms.urdf import urdf_text
from chessarm_sim.numeric import Array
from chessarm_sim.physics import groups
from chessarm_sim.physics.bullet import NORMAL_FORCE, OWN_LINK, Client, as_file, pybullet
from chessarm_sim.physics.drives import SimulatedDrives
from chessarm_sim.physics.pieces import PIECE_FRICTION
from chessarm_sim.physics.settings import Plant

_urdf_text = lru_cache(maxsize=8)(urdf_text)
_CLOSING_SHARE = 0.25
"""Of the gripper's force, until the pads have met the piece."""
_CONTACT_RANGE = 0.0003
"""m. Contacts further than this from a squeezing pad carry no load, but would slow the solver."""
_SQUEEZING_SPEED = 50.0
"""m/s: far more than the jaws can reach. See `_squeeze`."""
# Left to itself PyBullet recomputes inertias from the shapes, and turns cylinders into meshes.
_FLAGS = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_IMPLICIT_CYLINDER | pybullet.URDF_IGNORE_VISUAL_SHAPES


class SimulatedArm:
    """The arm as a PyBullet body. Its joints are those of the URDF: the chain's, and then the two fingers'."""

    def __init__(self, client: Client, arm: Arm, plant: Plant, q: Array, dt: float, self_collision: bool) -> None:
        self._client = client
        self._arm = arm
        self.geometry = geometry_of(arm)
        self.link_pairs = self.geometry.link_pairs if self_collision else []
        flags = _FLAGS | (pybullet.URDF_USE_SELF_COLLISION if self.link_pairs else 0)
        with as_file(_urdf_text(arm), ".urdf") as name:
            self.id: int = client.loadURDF(name, useFixedBase=True, flags=flags)
        self._joints = tuple(range(self.geometry.size))
        self._fingers = self._joints[-2:]
        self._gap_per_joint = arm.fingers.gap_per_joint
        fingers = zip(self._fingers, self._gap_per_joint, arm.fingers.joint_per_gap, strict=True)
        self._jaws = [(finger, to_gap, to_joint) for finger, to_gap, to_joint in fingers if to_gap]
        """Each finger that moves, with its joint's ratio to the gap both ways."""
        self._movable = self.geometry.size - 2 + len(self._jaws)
        self._driven = tuple(self.geometry.driven.tolist())
        self.wanted_force = arm.gripper.force
        """What each pad is told to squeeze with, N."""
        self._true_force = plant.grip_force
        self.state = np.zeros(2 * self.geometry.size)
        """The value of every joint of the URDF, then the rate of each. Rewritten in place at each step."""
        self.joints, self.rates = self.state[: self.geometry.size], self.state[self.geometry.size :]
        self._values, self._rates = self.joints.data, self.rates.data  # One number at a time, these are quicker.
        self._unused = (0.0,) * arm.dof
        self.gripper_is_servo = False
        """If so, the jaws squeeze whatever stops them short of their goal, and not only when that goal is 0."""
        self._jaw_step = 2 * arm.gripper.speed * dt
        self._jaw_command: float | None = None
        self._closing_speed: float | None = None
        self._contact_mode: bool | None = None
        self.motors = SimulatedDrives(arm, plant, dt, self.joints, self.rates, self.geometry.driven)
        self._set_dynamics(plant)
        self._tie_joints()
        self.place(q, np.zeros(arm.dof))
        self.wanted_opening = arm.gripper.opening
        """The last command, which a late gripper has yet to answer."""
        self._late_commands = deque([self.wanted_opening] * ceil(round(plant.gripper_delay / dt, 9)))
        """The command at each step of the gripper's delay."""
        self._move_jaws(self.wanted_opening)

    @property
    def q(self) -> Array:
        return self.joints[self.geometry.driven]

    @property
    def qd(self) -> Array:
        return self.rates[self.geometry.driven]

    @property
    def opening(self) -> float:
        """The gap between the pads, m."""
        return self._gap(self._values)

    @property
    def squeezing(self) -> bool:
        """The closing jaws have stalled."""
        return self.closed and self._closing_speed is None

    @property
    def tool_point(self) -> Array:
        return self.geometry.tool_points(self.joints[None])[0]

    def place(self, q: Array, qd: Array) -> None:
        """Put the arm in a state, with open jaws. Only for setting up: never while an episode runs."""
        values, rates = self.geometry.joints(q, self._arm.gripper.opening), self.geometry.joints(qd, 0.0)
        for joint in range(self._movable):
            self._client.resetJointState(self.id, joint, values[joint], rates[joint])
        self.motors.place(q, qd)
        self.read()

    def read(self) -> None:
        """Copy the joints' states from PyBullet, and squeeze once the closing jaws have stalled."""
        values, rates = self._values, self._rates
        for joint, state in enumerate(pybullet.getJointStates(self.id, self._joints, self._client)):
            values[joint], rates[joint], _, _ = state
        self.motors.read()
        if (before := self._closing_speed) is not None:
            # A contact is anchored where it is first found, which on a slope is not where the pad then lands.
            self.renew_pad_contacts()
            self._closing_speed = -self._gap(self._rates)
            if self._closing_speed < min(self._arm.gripper.speed, before + 1e-4):
                self._squeeze()

    def _gap(self, joints: Any) -> float:
        """The gap between the pads, or its rate."""
        first, second = self._gap_per_joint
        return float(joints[-2] * first + joints[-1] * second)

    def drive(self, command: Array) -> None:
        """Give the drives this command during the next step."""
        if self._late_commands:
            self._late_commands.append(self.wanted_opening)
            if (due := self._late_commands.popleft()) != self._jaw_goal:
                self._move_jaws(due)
        if self.gripper_is_servo:
            self._move_jaws(self._jaw_goal)
        torques = self.motors.step(command)
        unused = self._unused  # These cost less to pass than to skip by keyword.
        pybullet.setJointMotorControlArray(
            self.id, self._driven, pybullet.TORQUE_CONTROL, unused, unused, torques, unused, unused, self._client
        )

    def grip(self, opening: float) -> None:
        """Tell the jaws to go to a gap (m). At 0 they close gently until they stall, and then squeeze."""
        self.wanted_opening = opening
        if not self._late_commands:
            self._move_jaws(opening)

    def _move_jaws(self, opening: float) -> None:
        self._jaw_goal = opening
        if self.gripper_is_servo:
            opening = 0.0 if opening < self.opening - self._jaw_step else opening
            if opening == self._jaw_command:
                return
        self._jaw_command = opening
        self.closed = closed = not opening
        self._closing_speed = 0.0 if closed else None
        gripper = self._arm.gripper
        force = min(self._true_force or self.wanted_force, _CLOSING_SHARE * gripper.force) if closed else gripper.force
        self._set_contact_mode(squeezing=False)
        for finger, gap_per_joint, joint_per_gap in self._jaws:
            self._client.setJointMotorControl2(
                self.id,
                finger,
                pybullet.POSITION_CONTROL,
                targetPosition=min(opening, gripper.opening) * joint_per_gap,
                positionGain=0.8,
                force=force * gap_per_joint,
                maxVelocity=2 * gripper.speed * joint_per_gap,
            )

    def _squeeze(self) -> None:
        """A motor that aims far past the piece is at its force limit from the solver's first iteration.

        One that aims at its usual speed needs dozens of iterations to get there, and the pads sink into the piece.
        """
        self._closing_speed = None
        self._set_contact_mode(squeezing=True)
        for finger, gap_per_joint, _ in self._jaws:
            speed = -_SQUEEZING_SPEED / gap_per_joint
            force = (self._true_force or self.wanted_force) * gap_per_joint
            self._client.setJointMotorControl2(
                self.id, finger, pybullet.VELOCITY_CONTROL, targetVelocity=speed, force=force
            )

    def _set_contact_mode(self, squeezing: bool) -> None:
        """While the jaws squeeze, each step also reports the solver's effort, which `World` acts on."""
        if squeezing != self._contact_mode:
            self._contact_mode = squeezing
            self._client.setPhysicsEngineParameter(reportSolverAnalytics=squeezing)
            reach = _CONTACT_RANGE if squeezing else self._arm.gripper.opening
            for finger in self._fingers:
                self._change(finger, contactProcessingThreshold=reach)

    def finger_forces(self) -> tuple[float, float]:
        """The sum of the normal forces on each finger in the last step, N."""
        forces = dict.fromkeys(self._fingers, 0.0)
        for contact in self._client.getContactPoints(self.id):
            if contact[OWN_LINK] in forces:
                forces[contact[OWN_LINK]] += contact[NORMAL_FORCE]
        return forces[self._fingers[0]], forces[self._fingers[1]]

    def renew_pad_contacts(self) -> None:
        """Setting a collision filter, even to what it was, makes PyBullet find that link's contacts afresh."""
        for finger in self._fingers:
            pybullet.setCollisionFilterGroupMask(self.id, finger, *groups.ARM, self._client)

    def push_forearm(self, force: Array) -> None:
        """An outside force (N, base frame) on the forearm's centre of mass during the next step."""
        link = self._arm.forearm - 1
        centre = self._client.getLinkState(self.id, link, computeForwardKinematics=True)[0]
        self._client.applyExternalForce(self.id, link, force.tolist(), centre, pybullet.WORLD_FRAME)

    def inverse_dynamics(self, q: Array, qd: Array, qdd: Array) -> Array:
        """PyBullet's own motor torques for this motion with open jaws. A linkage adds its joints' torques in."""
        joints = self.geometry.joints
        motion = joints(q, self._arm.gripper.opening), joints(qd, 0.0), joints(qdd, 0.0)
        torques = self._client.calculateInverseDynamics(self.id, *(each[: self._movable].tolist() for each in motion))
        return joints(np.eye(self._arm.dof), 0.0)[:, : self._movable] @ np.array(torques)

    def _set_dynamics(self, plant: Plant) -> None:
        # PyBullet starts with air drag on every link and a velocity motor on every joint.
        self._change(-1, linearDamping=0.0, angularDamping=0.0)
        for joint in self._joints:
            self._client.setJointMotorControl2(self.id, joint, pybullet.VELOCITY_CONTROL, force=0)
        for link in (-1, *self._joints):
            group = groups.PEDESTAL if link < 1 else groups.ARM
            self._client.setCollisionFilterGroupMask(self.id, link, *group)
        for inner, outer in self.link_pairs:
            for link in (outer - 1, *(self._fingers if outer == len(self._arm.chain.links) else ())):
                self._client.setCollisionFilterPair(self.id, self.id, inner - 1, link, True)
        for finger in self._fingers:
            friction = self._arm.gripper.friction / PIECE_FRICTION
            # PyBullet moves a free piece along a straight line in each step, and the jaws along an arc. Without an
            # anchor, which static friction is, the difference adds up to a false slip of a millimetre a carry.
            spinning = friction * self._arm.jaws.patch_radius
            self._change(finger, lateralFriction=friction, spinningFriction=spinning, frictionAnchor=True)
        for link, (mass_factor, inertia_factor) in enumerate(plant.link_factors):
            mass, _, inertia, *_ = self._client.getDynamicsInfo(self.id, link)
            self._change(link, mass=mass_factor * mass, localInertiaDiagonal=[inertia_factor * i for i in inertia])

    def _tie_joints(self) -> None:
        """Gears keep the fingers centred, and stand for a parallelogram's rods."""
        ties = [(*self._fingers, 1.0)] if len(self._jaws) == 2 else []
        for index, link in enumerate(self._arm.chain.links):
            if link.passive:
                ties.append((index, self._driven[link.motor], link.ratio))
        frames = (1, 0, 0), (0, 0, 0), (0, 0, 0)  # The axis, and the gear's place on each link.
        for follower, leader, ratio in ties:
            gear = self._client.createConstraint(self.id, follower, self.id, leader, pybullet.JOINT_GEAR, *frames)
            self._client.changeConstraint(gear, gearRatio=-ratio, erp=0.5, maxForce=1e4)

    def _change(self, link: int, **values: object) -> None:
        self._client.changeDynamics(self.id, link, **values)
