"""The workcell in PyBullet's window, with its keys and clicks."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image

from chessarm_sim.arms.meshes import Mesh
from chessarm_sim.numeric import Array
from chessarm_sim.physics.bullet import pybullet
from chessarm_sim.physics.snapshot import Snapshot
from chessarm_sim.render.cameras import WINDOW_FOV, toward_lamp, viewpoint, window_camera
from chessarm_sim.render.lens import Lens
from chessarm_sim.render.scene import Props
from chessarm_sim.render.shading import BACKDROP
from chessarm_sim.render.surfaces import Surface
from chessarm_sim.render.visual_bodies import OUT_OF_SIGHT, VisualBody
from chessarm_sim.workcell.workcell import Workcell

WINDOW_SIZE = (1200, 760)
_PANEL_DEPTH = 0.02
_TRAIL_LINES, _TRAIL_COLOUR = 48, (0.2, 0.85, 1.0)
_MOUSE_BUTTON, _LEFT = 2, 0
_DRAG_PIXELS = 6  # A mouse that has moved further between press and release was orbiting, not clicking.
_KEY_NAMES = {
    pybullet.B3G_RIGHT_ARROW: "right",
    pybullet.B3G_UP_ARROW: "up",
    pybullet.B3G_DOWN_ARROW: "down",
    **{code: chr(code) for code in range(32, 127)},
}


@dataclass(frozen=True)
class Click:
    """On a square or the piece that stands there, or on the panel at a pixel of its image, or on neither."""

    square: int | None = None
    panel: tuple[float, float] | None = None


class SceneWindow:
    """PyBullet's window. It takes over its process, and lasts as long as that: use it through `WindowProcess`."""

    def __init__(self, workcell: Workcell, camera: str, panel: Image.Image | None) -> None:
        """`panel` is an RGB image, which fills the window's height at its right edge."""
        self._workcell, self._props = workcell, Props(workcell)
        self._body = cache(lambda surface, _copy: VisualBody(self._client, surface))
        self._shown: dict[VisualBody, Array] = {}
        self._marks: dict[str, Iterable[int]] = {}
        self._panel_size = panel.size if panel else (0, 1)
        self._snapshot: Snapshot | None = None
        self._pressed_at = (0.0, 0.0)
        self._keys_down: set[int] = set()
        self._framed_size = width, height = WINDOW_SIZE
        self._trail_end: Array | None = None
        backdrop = zip(("red", "green", "blue"), BACKDROP, strict=True)
        options = " ".join(f"--background_color_{name}={level / 255:.3f}" for name, level in backdrop)
        self._client = pybullet.connect(pybullet.GUI, options=f"--width={width} --height={height} {options}")
        with self._not_drawing():
            self._build(panel)
            self.set_camera(camera)

    @property
    def is_open(self) -> bool:
        return bool(pybullet.isConnected(self._client))

    def show(self, snapshot: Snapshot) -> None:
        scene, shown = self._props.scene(snapshot, self._marks), {}
        copies = Counter[Surface]()  # Pieces of one kind share a surface, but each needs a body.
        with self._not_drawing() if self._snapshot is None else nullcontext():
            for surface, pose in zip(scene.contents.surfaces, scene.poses, strict=True):
                shown[self._body(surface, copies[surface])] = pose
                copies[surface] += 1
            for body, pose in (dict.fromkeys(self._shown, OUT_OF_SIGHT) | shown).items():
                body.place(pose)
        self._snapshot, self._shown = snapshot, shown

    def mark(self, squares: Iterable[int], kind: str = "move") -> None:
        """Outline squares in the colour of `kind`, "move" or "choice", in place of those that had it."""
        self._marks[kind] = squares
        if self._snapshot:
            self.show(self._snapshot)

    def extend_trail(self, point: Array) -> None:
        """Add a point to the line behind the tool, whose oldest piece goes."""
        start = point if self._trail_end is None else self._trail_end
        if self._trail_end is None or np.linalg.norm(point - start) > 0.2 * self._workcell.layout.square:
            self._trail_end = point
            self._trail.append(self._line(start, point, self._trail.popleft()))

    def set_panel(self, panel: Image.Image) -> None:
        if self._panel:
            pybullet.changeTexture(self._panel.texture, panel.tobytes(), *panel.size, self._client)

    def set_camera(self, name: str) -> None:
        """Move to a named camera. Where the arm would be in the way, all but its gripper turns faint."""
        width, height = self._framed_size
        covered = min(self._panel_size[0] / self._panel_size[1] * height / width, 0.5)
        self._camera = name
        pose, distance = window_camera(self._workcell, name, width / height, covered)
        (x, y, z), target = pose[:3, 2], pose[:3] @ (0, 0, distance, 1)
        yaw, pitch = np.degrees([np.arctan2(-x, y), np.arcsin(z)])
        pybullet.resetDebugVisualizerCamera(distance, yaw, pitch, target.tolist(), self._client)
        self._configure(lightPosition=(3 * toward_lamp(pose)).tolist())
        for surface in (each for part in self._props.arm[:-3] for each in part):
            self._body(surface, 0).set_opacity(0.07 if viewpoint(name).behind_the_arm else 1.0)

    def poll(self) -> list[str | Click]:
        """Follow the window's size and camera, and return the keys and clicks since the last call."""
        try:
            lens = self._lens()
        except np.linalg.LinAlgError:  # Until its first frame is drawn, the window has no view.
            return []
        if (lens.width, lens.height) != self._framed_size:
            self._framed_size = lens.width, lens.height
            self.set_camera(self._camera)
        self._pin_panel(lens)
        return [*self._keys(), *self._clicks(lens)]

    def _build(self, panel: Image.Image | None) -> None:
        for feature in ("GUI", "KEYBOARD_SHORTCUTS", "TINY_RENDERER"):
            self._configure(getattr(pybullet, f"COV_ENABLE_{feature}"), 0)
        reach = np.linalg.norm(self._workcell.layout.places, axis=1).max()
        self._configure(shadowMapWorldSize=int(np.ceil(2 * reach)), shadowMapResolution=2048)
        # Adding a line waits for the next frame, but replacing one does not.
        self._trail = deque(self._line(np.zeros(3), np.zeros(3), -1) for _ in range(_TRAIL_LINES))
        self._panel = None
        if panel:
            corners = np.array([(0, -1, 0), (1, -1, 0), (1, 1, 0), (0, 1, 0)]) * (2 * panel.width / panel.height, 1, 1)
            sheet = Mesh(corners * _PANEL_DEPTH, np.array([(0, 1, 2), (0, 2, 3)]))
            self._panel = VisualBody(self._client, Surface(sheet, image=panel))

    def _configure(self, *switch: int, **settings: object) -> None:
        pybullet.configureDebugVisualizer(*switch, **settings, physicsClientId=self._client)

    def _line(self, start: Array, end: Array, replaces: int) -> int:
        settings = {"lineWidth": 2, "replaceItemUniqueId": replaces, "physicsClientId": self._client}
        return int(pybullet.addUserDebugLine(start.tolist(), end.tolist(), _TRAIL_COLOUR, **settings))

    def _lens(self) -> Lens:
        """The view as it is now: the user can resize the window, and orbit with the mouse."""
        width, height, view, *_ = pybullet.getDebugVisualizerCamera(self._client)
        pose = np.linalg.inv(np.reshape(view, (4, 4))).T * (1, -1, -1, 1)
        return Lens.centred(pose, WINDOW_FOV, max(width, 1), max(height, 1))

    def _panel_left(self, lens: Lens) -> float:
        return lens.width - lens.height * self._panel_size[0] / self._panel_size[1]

    def _pin_panel(self, lens: Lens) -> None:
        if self._panel:
            pose = lens.pose * (1, -1, -1, 1)
            pose[:3, 3] = lens.point_at(self._panel_left(lens) - 0.5, (lens.height - 1) / 2, _PANEL_DEPTH)
            self._panel.place(pose)

    def _keys(self) -> list[str]:
        """Those that were not down before. PyBullet's own flag for that is sometimes lost."""
        states = pybullet.getKeyboardEvents(self._client)
        pressed = [_KEY_NAMES[key] for key in states if key in _KEY_NAMES and key not in self._keys_down]
        self._keys_down = {key for key, state in states.items() if not state & pybullet.KEY_WAS_RELEASED}
        return pressed

    def _clicks(self, lens: Lens) -> Iterator[Click]:
        for event, column, row, button, state in pybullet.getMouseEvents(self._client):
            if (event, button) != (_MOUSE_BUTTON, _LEFT):
                continue
            if state & pybullet.KEY_WAS_TRIGGERED:
                self._pressed_at = column, row
            # A quick click arrives as one event, both pressed and released.
            if state & pybullet.KEY_WAS_RELEASED and math.dist((column, row), self._pressed_at) < _DRAG_PIXELS:
                scale = self._panel_size[1] / lens.height
                if column >= self._panel_left(lens):
                    yield Click(panel=((column - self._panel_left(lens)) * scale, row * scale))
                elif self._snapshot:
                    yield Click(square=_square_under(self._workcell, self._snapshot, lens, column, row))

    @contextmanager
    def _not_drawing(self) -> Iterator[None]:
        """Making a body waits for several frames, so frames should be empty meanwhile."""
        self._configure(pybullet.COV_ENABLE_RENDERING, 0)
        yield
        self._configure(pybullet.COV_ENABLE_RENDERING, 1)


def _square_under(workcell: Workcell, snapshot: Snapshot, lens: Lens, column: float, row: float) -> int | None:
    """The square of the nearest piece under the pixel, taken as an upright cylinder, or else the square itself."""
    layout, eye = workcell.layout, lens.pose[:3, 3]
    ray = lens.point_at(column - 0.5, row - 0.5, 1.0) - eye
    if ray[2] >= 0 or eye[2] <= layout.height:
        return None
    shapes = [workcell.shapes[symbol] for symbol in snapshot.symbols]
    heights, radii = np.reshape([(shape.height, 0.8 * shape.column_radius) for shape in shapes], (-1, 2)).T
    for height in np.linspace(workcell.pieces["king"].height, 0, 60):
        point = eye + ray * (layout.height + height - eye[2]) / ray[2]
        inside = (np.hypot(*(snapshot.positions - point)[:, :2].T) < radii) & (height < heights)
        if inside.any():
            return layout.square_at(snapshot.positions[inside.argmax()])
    return layout.square_at(point)
