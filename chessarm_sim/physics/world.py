"""One PyBullet world: the arm, the furniture and the pieces. It has nothing to draw; `render` mirrors it."""

import weakref
from contextlib import suppress
from math import dist
from operator import sub

import numpy as np

from chessarm_sim.dynamics.chain import GRAVITY
from chessarm_sim.numeric import Array, bound
from chessarm_sim.physics import groups
from chessarm_sim.physics.arm import SimulatedArm
from chessarm_sim.physics.bullet import DISTANCE, NORMAL_FORCE, OTHER_BODY, Client, connect, pybullet
from chessarm_sim.physics.pieces import PIECE_FRICTION, SimulatedPieces
from chessarm_sim.physics.settings import Physics, Plant
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.workcell import proximity
from chessarm_sim.workcell.layout import Slab
from chessarm_sim.workcell.workcell import Workcell

_FELT_ON_WOOD = 0.3
"""The coefficient of friction between a piece and the furniture."""
_WAKE_MARGIN = 0.025
"""In king heights. PyBullet makes contact points only within a fiftieth of a piece's size."""
_STEPS_BETWEEN_PARKING = 8
_STEPS_BETWEEN_ANCHOR_CHECKS = 4
_SLOW_SOLVE, _RENEW_AFTER = 45, (3, 24, 96)
"""Iterations, of which a grip usually takes 20; and counts of slow steps in a row."""
_ANCHOR_TURN, _ANCHOR_SWEEP = 0.28, 0.0019
"""rad, well inside the friction cone; and m, of a pad's one edge about the other. Beyond it, pads sink in."""
_FLOOR_BELOW_TABLE = 0.75
_idle_clients: list[Client] = []
_IDLE_STEP = 123.0
"""An absurd time step marks an idle client as ours: the program may disconnect it, and get its id for a world."""


def _acquire() -> Client:
    with suppress(IndexError):
        client = _idle_clients.pop()
        if pybullet.isConnected(client) and client.getPhysicsEngineParameters()["fixedTimeStep"] == _IDLE_STEP:
            return client
    return connect()


def _release(client: Client) -> None:
    """One emptied client is kept for the next world, which saves a third of an environment's reset."""
    if not pybullet.isConnected(client):
        return
    if _idle_clients:
        pybullet.disconnect(client)
    else:
        client.resetSimulation()
        client.setTimeStep(_IDLE_STEP)
        _idle_clients.append(client)


class World:
    """Built anew for each episode, because PyBullet's contact caches outlive moving the bodies back."""

    def __init__(self, workcell: Workcell, q: Array, physics: Physics, plant: Plant, *, furniture: bool = True) -> None:
        self.workcell = workcell
        """As it is described. `arm` and `layout` are as they truly are."""
        self.arm, self.layout = workcell.arm, workcell.layout
        self._true_links = self._true_board = None
        if plant.length_factors:
            self.arm = self.arm.stretched(plant.length_factors)
            self._true_links = self.arm.chain.uncoupled().table()
        if plant.board_offset:
            self.layout = self.layout.moved(*plant.board_offset)
            self._true_board = self.layout.pose
        self.dt = physics.dt
        self.steps = 0
        self.client = _acquire()
        self.close = weakref.finalize(self, _release, self.client)
        """Free the world. Safe to call twice."""
        # Or each new body is made into a mesh for drawing, which nobody looks at.
        self.client.configureDebugVisualizer(pybullet.COV_ENABLE_TINY_RENDERER, 0)
        self.client.setGravity(0, 0, -GRAVITY)
        self.client.setPhysicsEngineParameter(
            fixedTimeStep=self.dt,
            numSolverIterations=int(physics.iterations),
            solverResidualThreshold=physics.residual,
            deterministicOverlappingPairs=True,
            enableFileCaching=False,
            useSplitImpulse=False,  # Or a joint that a contact forces 0.04 rad past its stop is not pushed back.
            contactERP=0.3,  # Pads that have sunk into a piece come out of it before it is lifted.
            frictionERP=0.9,  # How much of an anchored contact's creep is taken back in a step.
            warmStartingFactor=1.0,  # At the default of 0.1 a standing piece never quite stops.
        )
        self.robot = SimulatedArm(self.client, self.arm, plant, q, self.dt, self_collision=furniture)
        self.pieces = SimulatedPieces(self.client, workcell, physics.parking)
        self._furniture = (self._add_furniture() if furniture else {}) | {self.robot.id: "itself"}
        self.active_piece = -1
        """The piece that the arm may touch."""
        self.bumped_pieces: set[int] = set()
        """Other pieces that a finger has touched, and that the arm is backing away from."""
        self.collision: int | str | None = None
        """The first other thing that the arm touched: a piece's index, or the furniture's name."""
        capsules = self.robot.geometry.empty_capsules(1)
        self._capsules = capsules[0]
        self._place_capsules = self.robot.geometry.placing(self.robot.joints[None], capsules)
        self._watched: Array | None = None
        self._slow_steps = 0
        self._anchored_edge = [0.0, 0.0, 0.0]
        self._edge_start, self._edge_end = self._capsules["start"][-1].data, self._capsules["end"][-1].data
        """Of the last capsule, which lies across a pad and so shows how the jaws have turned."""
        self._sweep = min(_ANCHOR_TURN * (self.arm.jaws.pad_width - self.arm.jaws.pad_depth), _ANCHOR_SWEEP)
        self._margin = _WAKE_MARGIN * workcell.tallest

    @property
    def t(self) -> float:
        return self.steps * self.dt

    def step(self, command: Array) -> None:
        """Advance by `dt` with this command to the drives: torques, or positions for servos.

        PyBullet finds its contacts from the poses at the start of a step, so waking what is near now is in time,
        however fast things move.
        """
        robot, pieces = self.robot, self.pieces
        self._place_capsules()
        if pieces.states is not self._watched:  # A piece has been added.
            self._watched = pieces.states
            constants = self._capsules, pieces.states, float(self.layout.height), float(self._margin)
            self._check_nearby = bound(proximity.check_nearby, *constants, rest=(0,))
        while (nearby := self._check_nearby(self.active_piece)) & proximity.WAKE:  # One that wakes may wake others.
            pieces.wake_near()
        if pieces.awake and not self.steps % _STEPS_BETWEEN_PARKING:
            pieces.park_idle()
        if robot.closed and not self.steps % _STEPS_BETWEEN_ANCHOR_CHECKS:
            self._renew_turned_contacts()
        robot.drive(command)
        islands = pybullet.stepSimulation(self.client)
        self.steps += 1
        if islands:
            self._renew_stale_contacts(islands[0]["numIterationsUsed"])
        robot.read()
        pieces.read_awake()
        may_collide = nearby or (robot.link_pairs and not self.steps % _STEPS_BETWEEN_PARKING)
        if may_collide and self.collision is None:
            allowed = (self.active_piece, *self.bumped_pieces)
            self.collision = next((thing for thing in self.touching() if thing not in allowed), None)

    def touching(self) -> dict[int | str, float]:
        """What the arm pressed on in the last step, with the sum of the normal forces (N)."""
        forces: dict[int | str, float] = {}
        for contact in self.client.getContactPoints(self.robot.id):
            if contact[NORMAL_FORCE] > 0:
                thing = self._furniture.get(contact[OTHER_BODY]) or self.pieces.index_of(contact[OTHER_BODY])
                forces[thing] = forces.get(thing, 0.0) + contact[NORMAL_FORCE]
        return forces

    def clearance(self, piece: int, within: float = 0.5) -> float:
        """PyBullet's least distance (m) from a piece to the arm and to the active piece, up to `within`."""
        movers = [self.robot.id, *([self.pieces.body(self.active_piece)] if self.active_piece >= 0 else [])]
        found = (self.client.getClosestPoints(mover, self.pieces.body(piece), within) for mover in movers)
        return float(min((point[DISTANCE] for points in found for point in points), default=within))

    def snapshot(self) -> Snapshot:
        joints, symbols = self.robot.joints.copy(), tuple(self.pieces.symbols)
        return Snapshot(self.t, joints, symbols, *self.pieces.poses(), self._true_links, self._true_board)

    def _renew_turned_contacts(self) -> None:
        """An anchored contact keeps its first normal in the world's frame, so renew the pads' as the jaws turn."""
        edge = list(map(sub, self._edge_end, self._edge_start))
        if dist(edge, self._anchored_edge) > self._sweep:
            self._anchored_edge = edge
            self.robot.renew_pad_contacts()

    def _renew_stale_contacts(self, iterations: int) -> None:
        """A stale contact point beside a pad's true one has the solver hand the load between them for hundreds of
        iterations. Renewing the contacts drops it; where that does not help, it is tried ever more rarely."""
        self._slow_steps = self._slow_steps + 1 if iterations > _SLOW_SOLVE else 0
        if self._slow_steps in _RENEW_AFTER:
            self.robot.renew_pad_contacts()

    def _add_furniture(self) -> dict[int, str]:
        layout = self.layout
        floor = Slab(layout.table.top - (0, 0, _FLOOR_BELOW_TABLE), np.array([20.0, 20.0, 1.0]))
        slabs = [("the board", layout.board), ("the table", layout.table), ("the floor", floor)]
        slabs += [("a tray", tray.slab) for tray in layout.trays]
        names = {}
        for name, slab in slabs:
            shape = self.client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=slab.size / 2)
            body = self.client.createMultiBody(
                baseCollisionShapeIndex=shape,
                basePosition=slab.top - (0, 0, slab.size[2] / 2),
                baseOrientation=(0, 0, np.sin(layout.yaw / 2), np.cos(layout.yaw / 2)),
                useMaximalCoordinates=True,
            )
            self.client.changeDynamics(body, -1, lateralFriction=_FELT_ON_WOOD / PIECE_FRICTION, frictionAnchor=True)
            self.client.setCollisionFilterGroupMask(body, -1, *groups.FURNITURE)
            names[body] = name
        return names
