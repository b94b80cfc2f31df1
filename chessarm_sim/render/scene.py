"""What there is to see in a snapshot, and where."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from chessarm_sim.arms.fingers import FINGERS
from chessarm_sim.arms.visuals import colour_of, parts
from chessarm_sim.dynamics.kinematics import link_frames
from chessarm_sim.numeric import Array
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render import scenery
from chessarm_sim.render.surfaces import Surface
from chessarm_sim.workcell.workcell import Workcell

NOTHING, TABLE, BOARD, TRAY, ARM, FIRST_PIECE = range(6)
"""Labels in a segmentation. The snapshot's piece i is `FIRST_PIECE + i`."""


class Contents:
    """The surfaces of some labelled rigid bodies, each with its label, its body's number and its `corners`."""

    def __init__(self, bodies: list[tuple[list[Surface], int]]) -> None:
        rows = [(each, label, body) for body, (surfaces, label) in enumerate(bodies) for each in surfaces]
        self.surfaces, self.labels, self.bodies = zip(*rows, strict=True)
        self.corners = np.array([each.corners for each in self.surfaces])
        counts = [1, *(len(each.mesh.faces) for each in self.surfaces)]
        self.first_numbers = np.cumsum(counts)
        """Of each surface's first face. Face 0 is the backdrop."""
        self.owners = np.repeat(np.arange(-1, len(rows), dtype=np.int16), counts)
        """Each face's surface, which is −1 for the backdrop."""


class Scene:
    """Contents, with each surface's 4 × 4 frame and its corners in the base's frame."""

    def __init__(self, contents: Contents, body_poses: Array) -> None:
        self.contents, self.poses = contents, body_poses.take(contents.bodies, axis=0)
        self.corners = self.poses @ contents.corners


@lru_cache(maxsize=8)
class Props:
    """The surfaces of a workcell's table, board, trays, arm, pieces and marks, made once for all its pictures."""

    def __init__(self, workcell: Workcell) -> None:
        self._arm = workcell.arm
        self._layout = layout = workcell.layout
        self._furniture = [(scenery.table(layout), TABLE), (scenery.board(layout), BOARD)]
        self._furniture += [(scenery.tray(layout, tray), TRAY) for tray in layout.trays]
        self._marks = {kind: scenery.mark(layout, *style) for kind, style in scenery.MARKS.items()}
        self._pieces = {symbol: scenery.piece(symbol, each.geometry.mesh) for symbol, each in workcell.shapes.items()}
        self._parts, self._links = parts(self._arm), self._arm.chain.uncoupled().table()
        self.arm = [[Surface(mesh, colour_of(paint)) for paint, mesh in part.meshes.items()] for part in self._parts]
        """By part, from the base outward; the last three are the gripper."""
        self._contents = lru_cache(maxsize=16)(self._new_contents)

    def scene(self, snapshot: Snapshot, marks: Mapping[str, Iterable[int]]) -> Scene:
        """`marks` has squares (0 is a1) by the names of `scenery.MARKS`. Whatever has no finite pose is left out."""
        marked = [(kind, square) for kind, squares in marks.items() for square in squares]
        has_arm = bool(np.isfinite(snapshot.joints).all())
        pieces = np.flatnonzero(np.isfinite(snapshot.positions.sum(axis=1) + snapshot.orientations.sum(axis=1)))
        contents = self._contents(tuple(kind for kind, _ in marked), has_arm, snapshot.symbols, tuple(pieces.tolist()))
        # The bodies are the furniture, the marks, the arm's parts and the pieces, in that order.
        poses = np.tile(np.eye(4), (contents.bodies[-1] + 1, 1, 1))
        fixed = len(self._furniture) + len(marked)
        poses[:fixed] = board = self._layout.pose if snapshot.board is None else snapshot.board
        centres = self._layout.to_board(self._layout.places[[square for _, square in marked]])
        poses[len(self._furniture) : fixed, :3, 3] += centres @ board[:3, :2].T
        if has_arm:
            self._pose_arm(poses[fixed : fixed + len(self.arm)], snapshot)
        if len(pieces):
            poses[-len(pieces) :, :3, :3] = Rotation.from_quat(snapshot.orientations[pieces]).as_matrix()
            poses[-len(pieces) :, :3, 3] = snapshot.positions[pieces]
        return Scene(contents, poses)

    def _new_contents(self, marks: tuple[str, ...], has_arm: bool, symbols: tuple[str, ...], pieces: tuple) -> Contents:
        bodies = self._furniture + [(self._marks[kind], BOARD) for kind in marks]
        bodies += [(part, ARM) for part in self.arm if has_arm]
        return Contents(bodies + [(self._pieces[symbols[index]], FIRST_PIECE + index) for index in pieces])

    def _pose_arm(self, poses: Array, snapshot: Snapshot) -> None:
        links = link_frames(self._links if snapshot.links is None else snapshot.links, snapshot.joints.astype(float))
        frames = {f"link{number}" if number else "base": frame for number, frame in enumerate(links)}
        for (name, side), travel in zip(FINGERS.items(), snapshot.joints[len(links) - 1 :], strict=True):
            frames[name] = links[-1] @ self._arm.fingers.pose(side, travel)
        poses[:, :3] = [frames[part.link] for part in self._parts]
        poses[:, :3, 3] += [part.offset for part in self._parts] @ links[1, :, :3].T
