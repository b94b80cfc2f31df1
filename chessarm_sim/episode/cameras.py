"""A workcell's cameras as they truly are in one draw of a scenario, and the frames that they give."""

from dataclasses import replace
from math import cos, sin, tau

import numpy as np
from scipy.spatial.transform import Rotation

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.episode.scenario import Scenario
from chessarm_sim.numeric import Array
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.canvas import Look
from chessarm_sim.render.headless import Renderer
from chessarm_sim.vision.protocol import Frame
from chessarm_sim.workcell.cameras import MountedCamera
from chessarm_sim.workcell.workcell import Workcell

_EDGE = 0.01
"""A step in depth between two pixels, as a share of the range, that counts as an edge: a piece's, not a slope's."""


class SimulatedCameras:
    """Renders what each camera truly sees, and adds the scenario's faults. One on the tool rides the `true_arm`."""

    def __init__(
        self, workcell: Workcell, scenario: Scenario, rng: np.random.Generator, true_arm: Arm | None = None
    ) -> None:
        self._workcell, self._scenario, self._rng = workcell, scenario, rng
        self._true_arm = true_arm or workcell.arm
        self._renderer = Renderer(workcell)
        bearing, elevation = tau * rng.random(), scenario.light_elevation
        self._look = Look((cos(bearing) * cos(elevation), sin(bearing) * cos(elevation), sin(elevation)))
        self._true = {name: self._miscalibrated(camera) for name, camera in workcell.cameras.items()}

    def frames(self, snapshot: Snapshot, q: Array) -> dict[str, Frame]:
        """Each camera's, by its name. One on the tool takes its stated pose from the encoders' reading `q`."""
        workcell, scenario, frames = self._workcell, self._scenario, {}
        arm, noise = workcell.arm, scenario.depth_noise / workcell.camera_range**2
        self._renderer.show(snapshot)
        for name, pose in self.true_poses(snapshot).items():
            camera = workcell.cameras[name]
            colour, depth = self._renderer.expose(self._true[name], pose, self._look)
            frames[name] = Frame(
                measured_colour(colour, scenario.brightness, scenario.colour_noise, self._rng),
                measured_depth(depth, noise, scenario.depth_holes, self._rng),
                camera.intrinsics.copy(),
                camera.pose(arm, q),
                np.array(camera.distortion),
            )
        return frames

    def true_poses(self, snapshot: Snapshot) -> dict[str, Array]:
        arm = self._true_arm
        return {name: camera.pose(arm, snapshot.joints[geometry_of(arm).driven]) for name, camera in self._true.items()}

    def _miscalibrated(self, camera: MountedCamera) -> MountedCamera:
        """Shifted by the calibration error, and turned by the angle that it makes at the board's range."""
        directions, error = self._rng.standard_normal((2, 3)), np.eye(4)
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        error[:3, 3], turn = self._scenario.calibration_error * directions / lengths
        error[:3, :3] = Rotation.from_rotvec(turn / self._workcell.camera_range).as_matrix()
        return replace(camera, mount=camera.mount @ error)


def measured_depth(depth: Array, noise: float, holes: float, rng: np.random.Generator) -> Array:
    """With Gaussian noise of `noise`·z² on each pixel, as in stereo, and NaN in the share `holes` of those at edges."""
    measured = depth
    if noise:
        measured = depth + np.float32(noise) * depth * depth * rng.standard_normal(depth.shape, np.float32)
    if holes:
        edges = np.zeros(depth.shape, bool)
        for image, found in ((depth, edges), (depth.T, edges.T)):
            step = np.abs(image[1:] - image[:-1]) > _EDGE * image[1:]
            found[1:] |= step
            found[:-1] |= step
        edges[edges] = rng.random(np.count_nonzero(edges)) < holes
        measured = np.where(edges, np.float32(np.nan), measured)
    return measured


def measured_colour(colour: Array, brightness: float, noise: float, rng: np.random.Generator) -> Array:
    """Times `brightness`, with Gaussian noise of `noise` times full scale on each channel, and clipped."""
    if brightness == 1 and not noise:
        return colour
    levels = colour * np.float32(brightness) + np.float32(0.5)
    if noise:
        levels += np.float32(255 * noise) * rng.standard_normal(colour.shape, np.float32)
    return levels.clip(0, 255).astype(np.uint8)
