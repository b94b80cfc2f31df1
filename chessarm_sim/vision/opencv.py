"""OpenCV, which is an extra. Only the modules for photographs and webcams import this one."""

from chessarm_sim.errors import BadInput

try:
    import cv2
except ImportError as error:
    raise BadInput(
        f"reading photographs or a webcam needs the `vision` extra: pip install opencv-python-headless ({error})"
    ) from None

__all__ = ["cv2"]
