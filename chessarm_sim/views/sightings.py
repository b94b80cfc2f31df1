"""A camera's frame with the sightings drawn on it."""

import numpy as np
from matplotlib import colormaps
from PIL import Image, ImageDraw

from chessarm_sim.arms.meshes import circle
from chessarm_sim.arms.transforms import transform_points
from chessarm_sim.episode.watcher import CameraObservation
from chessarm_sim.numeric import Array
from chessarm_sim.views.lettering import ACCENT, INK, PANEL, font
from chessarm_sim.views.pages import data_address
from chessarm_sim.vision.protocol import Frame
from chessarm_sim.workcell.workcell import Workcell

_WIDTH = 1280
_SEEN, _WRONG = (70, 220, 255), (255, 50, 50)


def pictures(look: CameraObservation, workcell: Workcell) -> list[tuple[str, str]]:
    """A caption and a data address for each camera's colour, and for the first one's depth if it has any."""
    first = next(iter(look.frames))
    images = [(f"{name}: colour", annotated(look, name, workcell)) for name in look.frames]
    if np.isfinite(look.frames[first].depth).any():
        images.insert(1, (f"{first}: depth, nearer brighter", depth_picture(look.frames[first], workcell.tallest)))
    return [(caption, data_address(image, "jpeg")) for caption, image in images]


def annotated(look: CameraObservation, camera: str, workcell: Workcell) -> Image.Image:
    """The colour, with a ring and a letter for each sighting and a red frame round each square that was misread."""
    frame, layout = look.frames[camera], workcell.layout
    image = _resized(frame.colour, _WIDTH)
    draw = ImageDraw.Draw(image)
    scale = image.width / frame.colour.shape[1]
    to_camera = np.linalg.inv(look.true_poses[camera])

    def pixels(points: Array) -> list[tuple[float, float]]:
        """None of them, if the lens cannot see one."""
        seen = transform_points(to_camera, points)
        found = (frame.project(seen) + 0.5) * scale
        return list(map(tuple, found.tolist())) if seen[:, 2].min() > 0.01 and np.isfinite(found).all() else []

    corners = layout.to_base(0.48 * layout.square * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])) - layout.centre
    for square in look.wrong_squares:
        if outline := pixels(layout.places[square] + corners):
            draw.polygon(outline, outline=_WRONG, width=3)
    for each in look.sightings:
        foot = circle(1.15 * workcell.shapes[each.symbol].foot_radius, layout.height, 32) + np.append(each.position, 0)
        if ring := pixels(foot):
            draw.line([*ring, ring[0]], ACCENT if each.toppled else _SEEN, 2)
            text = each.symbol + " toppled" * each.toppled
            at = max(ring, key=lambda point: point[1] - point[0])
            draw.text(at, text, INK, font(17, "Sans-Bold"), "mm", stroke_width=3, stroke_fill=PANEL)
    return image


def depth_picture(frame: Frame, tallest: float) -> Image.Image:
    """Nearer is brighter, and what was not measured is black. The scale spans the middle of the depths, and a piece."""
    known = np.isfinite(frame.depth)
    near, far = np.quantile(frame.depth[known], (0.1, 0.8)) if known.any() else (0.0, 1.0)
    nearness = (far - np.nan_to_num(frame.depth)) / (far - near + tallest)
    return _resized(colormaps["viridis"](nearness, bytes=True)[..., :3] * known[..., None], _WIDTH * 2 // 3)


def _resized(pixels: Array, longest: int) -> Image.Image:
    height, width = pixels.shape[:2]
    scale = longest / max(width, height)
    return Image.fromarray(pixels).resize((round(width * scale), round(height * scale)))
