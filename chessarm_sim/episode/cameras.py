"""A workcell's cameras as they truly are in one draw of a scenario, and the frames that they give."""

from dataclasses import replace
from functools import cache
from math import cos, sin, tau

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from chessarm_sim.arms.arm import Arm
from chessarm_sim.arms.geometry import geometry_of
from chessarm_sim.episode.depth_error import DepthError
from chessarm_sim.episode.scenario import HIGHEST_LAMP, LOWEST_LAMP, Scenario
from chessarm_sim.numeric import Array
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.canvas import Look
from chessarm_sim.render.headless import Renderer
from chessarm_sim.vision.protocol import Frame
from chessarm_sim.workcell.cameras import MountedCamera
from chessarm_sim.workcell.workcell import Workcell

_TINT_CHANGE, _LAMP_CHANGE = 0.2, 2.0
"""Beside the brightness's: each channel's own change, as in a real webcam's video, and the lamp's turn in rad."""
_BAND = 16
"""Rows of a picture that are worked on at once, so that they stay in the processor's cache."""


class SimulatedCameras:
    """Renders what each camera truly sees, and adds the scenario's faults. One on the tool rides the `true_arm`.

    Without `depth` they are webcams: every frame's depth is NaN.
    """

    def __init__(
        self,
        workcell: Workcell,
        scenario: Scenario,
        rng: np.random.Generator,
        true_arm: Arm | None = None,
        depth: bool = True,
    ) -> None:
        self._workcell, self._scenario, self._rng = workcell, scenario, rng
        self._true_arm = true_arm or workcell.arm
        self._renderer = Renderer(workcell)
        self._bearing = tau * rng.random()
        self._usual_look = _lit_from(self._bearing, scenario.light_elevation)
        self._true = {name: self._miscalibrated(camera) for name, camera in workcell.cameras.items()}
        with_depth = workcell.cameras.items() if depth else ()
        self._errors = {name: DepthError(camera, scenario, workcell.camera_range, rng) for name, camera in with_depth}

    def frames(self, snapshot: Snapshot, q: Array) -> dict[str, Frame]:
        """Each camera's, by its name. One on the tool takes its stated pose from the encoders' reading `q`."""
        workcell, frames = self._workcell, {}
        look, gains = self._draw_light()
        self._renderer.show(snapshot)
        for name, pose in self.true_poses(snapshot).items():
            camera = workcell.cameras[name]
            colour, depth = self._renderer.expose(self._true[name], pose, look)
            frames[name] = Frame(
                measured_colour(colour, gains, self._scenario.colour_noise, self._rng),
                self._errors[name].measure(depth) if self._errors else np.full_like(depth, np.nan),
                camera.intrinsics.copy(),
                camera.pose(workcell.arm, q),
                np.array(camera.distortion),
            )
        return frames

    def _draw_light(self) -> tuple[Look, Array]:
        """The lamp of one look, and the gains of its red, green and blue."""
        scenario, gains = self._scenario, np.full(3, self._scenario.brightness)
        if not scenario.light_change:
            return self._usual_look, gains
        brightness, turn, rise, *tint = scenario.light_change * self._rng.standard_normal(6)
        elevation = float(np.clip(scenario.light_elevation + _LAMP_CHANGE * rise, LOWEST_LAMP, HIGHEST_LAMP))
        look = _lit_from(self._bearing + _LAMP_CHANGE * turn, elevation)
        return look, gains * np.exp(brightness + _TINT_CHANGE * np.array(tint))

    def true_poses(self, snapshot: Snapshot) -> dict[str, Array]:
        arm = self._true_arm
        return {name: camera.pose(arm, snapshot.joints[geometry_of(arm).driven]) for name, camera in self._true.items()}

    def _miscalibrated(self, camera: MountedCamera) -> MountedCamera:
        """Shifted by the calibration error, and turned by the angle that it makes at the board's range."""
        directions = self._rng.standard_normal((2, 3))
        shift, turn = self._scenario.calibration_error * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        error = np.eye(4)
        error[:3, 3] = shift
        error[:3, :3] = Rotation.from_rotvec(turn / self._workcell.camera_range).as_matrix()
        return replace(camera, mount=camera.mount @ error)


def _lit_from(bearing: float, elevation: float) -> Look:
    return Look((cos(bearing) * cos(elevation), sin(bearing) * cos(elevation), sin(elevation)))


def measured_colour(colour: Array, gains: Array, noise: float, rng: np.random.Generator) -> Array:
    """Each channel times its gain, with Gaussian noise of `noise` times full scale, and clipped."""
    if (gains == 1).all() and not noise:
        return colour
    row_of_gains = np.tile(gains.astype(np.float32), (colour.shape[1], 1))  # NumPy is slow over an axis of three.
    deviates, measured = np.float32(255 * noise) * _normal_quantiles(), np.empty_like(colour)
    for top in range(0, len(colour), _BAND):
        levels = colour[top : top + _BAND] * row_of_gains + np.float32(0.5)
        if noise:
            levels += deviates.take(rng.integers(len(deviates), size=levels.shape, dtype=np.uint16))
        measured[top : top + _BAND] = levels.clip(0, 255, out=levels)
    return measured


@cache
def _normal_quantiles() -> Array:
    """Picking one at random costs a fraction of drawing a normal number."""
    return np.asarray(ndtri((np.arange(2**16) + 0.5) / 2**16), np.float32)
