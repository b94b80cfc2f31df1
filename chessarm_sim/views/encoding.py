"""Streaming frames into an MP4 or GIF file, with memory that stays flat."""

import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import whole_file
from chessarm_sim.numeric import Array, kernel

_H264 = "-c:v libx264 -crf 19 -pix_fmt yuv420p -movflags +faststart"
_QUICK = "-preset superfast -bf 0 -mbtree 1 -rc-lookahead 10"
"""Two thirds of the time of `veryfast`, for files that are a third larger."""
_TAGS = "-colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv"
_BT709, _BT601 = (0.2126, 0.0722), (0.299, 0.114)
"""The shares of red and blue in the luma. The training libraries' decoders assume the second."""
TRAINING_CODECS = {
    "h264": f"{_H264} -preset veryfast -g 2 -bf 0 -threads 1",
    "hevc": "-c:v libx265 -preset veryfast -crf 22 -pix_fmt yuv420p -g 2 -bf 0 -x265-params pools=none:log-level=error",
    "av1": "-c:v libsvtav1 -preset 12 -crf 30 -pix_fmt yuv420p -g 2 -svtav1-params lp=1",
}
"""By their names in a LeRobot dataset."""
_LOSSLESS = "-c:v libx264rgb -preset ultrafast -qp 0"
_PALETTE_USE = "paletteuse=dither=bayer:bayer_scale=5:diff_mode=rectangle"


@contextmanager
def encoder(
    path: Path, size: tuple[int, int], rate: float, training_codec: str | None = None
) -> Iterator[Callable[[Array], None]]:
    """Yield a function that takes one RGB frame. The file appears, whole, when the block ends.

    A GIF's palette depends on every frame, so its frames wait in a lossless file and not in memory.
    An MP4 in a `training_codec` has any frame at hand at once, and the same bytes on any number of cores.
    """
    is_gif = path.suffix.lower() == ".gif"
    if is_gif:
        layout, codec, shares = "rgb24", _LOSSLESS, None
    elif training_codec:
        layout, codec, shares = "yuv420p", TRAINING_CODECS[training_codec], _BT601
    else:
        layout, codec, shares = f"yuv420p {_TAGS}", f"{_H264} {_QUICK} {_TAGS}", _BT709
    frames = f"-f rawvideo -pix_fmt {layout} -s {size[0]}x{size[1]} -r {rate} -i pipe:"
    with whole_file(path) as target, tempfile.TemporaryDirectory() as folder:
        lossless, palette = Path(folder, "lossless.mkv"), Path(folder, "palette.png")
        with _ffmpeg(path, *frames.split(), *codec.split(), lossless if is_gif else target) as write:
            yield lambda rgb: write(_yuv420(np.ascontiguousarray(rgb), *shares).data if shares else rgb.tobytes())
        if is_gif:
            with _ffmpeg(path, "-i", lossless, "-vf", "palettegen", palette):
                pass
            with _ffmpeg(path, "-i", lossless, "-i", palette, "-lavfi", _PALETTE_USE, target):
                pass


@kernel
def _yuv420(rgb: Array, red_share: float, blue_share: float) -> Array:
    """Luma from 16 to 235, and then the mean Cb and Cr of each 2 × 2 pixels. ffmpeg takes several times as long."""
    height, width, _ = rgb.shape
    planes, flat = np.empty(height * width * 3 // 2, np.uint8), rgb.reshape(-1)
    # Narrow types and plain loops let the compiler work on many pixels at once.
    red, blue = np.uint16(red_share * 2**16 * 219 / 255), np.uint16(blue_share * 2**16 * 219 / 255)
    green = np.uint16(2**16 * 219 // 255 - red - blue)
    for i in range(height * width):
        planes[i] = (red * flat[3 * i] + green * flat[3 * i + 1] + blue * flat[3 * i + 2] + 33 * 2**15) >> 16
    # Chroma spans 224 levels, so ±112; and each of r, g and b below is a sum of four pixels.
    to_cb, to_cr = np.float32(28 / 255 / (1 - blue_share)), np.float32(28 / 255 / (1 - red_share))
    of_red, of_green, of_blue = np.float32(red_share), np.float32(1 - red_share - blue_share), np.float32(blue_share)
    chroma, sums = planes[height * width :].reshape(2, height // 2, width // 2), np.empty(3 * width, np.float32)
    for row in range(height // 2):
        upper, lower, cb, cr = rgb[2 * row].reshape(-1), rgb[2 * row + 1].reshape(-1), chroma[0, row], chroma[1, row]
        for i in range(3 * width):
            sums[i] = np.float32(upper[i]) + np.float32(lower[i])
        for i in range(width // 2):
            r, g = sums[6 * i] + sums[6 * i + 3], sums[6 * i + 1] + sums[6 * i + 4]
            b = sums[6 * i + 2] + sums[6 * i + 5]
            luma = of_red * r + of_green * g + of_blue * b
            cb[i] = np.int32(np.float32(128.5) + to_cb * (b - luma))
            cr[i] = np.int32(np.float32(128.5) + to_cr * (r - luma))
    return planes


@contextmanager
def _ffmpeg(path: Path, *arguments: str | Path) -> Iterator[Callable[[bytes | memoryview], None]]:
    """Run ffmpeg to its end. It has a session of its own, so that Ctrl-C leaves it to finish the file."""
    with tempfile.TemporaryFile() as messages:
        try:
            command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-nostdin", "-loglevel", "error", *arguments]
            with _sigterm_blocked():
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=messages, stderr=messages, start_new_session=True
                )
        except (OSError, RuntimeError) as error:
            raise BadInput(f"cannot write {path}: ffmpeg does not start ({error})") from error

        def finish() -> None:
            with suppress(BrokenPipeError):
                pipe.close()
            if process.wait():
                messages.seek(0)
                status = process.returncode
                ending = signal.strsignal(-status) if status < 0 else f"status {status}"
                reason = messages.readline(500).decode(errors="replace").strip() or ending
                raise BadInput(f"cannot write {path}: ffmpeg failed ({reason})")

        def write(frame: bytes | memoryview) -> None:
            try:
                pipe.write(frame)
            except BrokenPipeError:
                finish()
                raise

        assert process.stdin is not None
        pipe = process.stdin
        try:
            yield write
        finally:
            finish()


@contextmanager
def _sigterm_blocked() -> Iterator[None]:
    """A child inherits the mask. A batch system signals all of a job, and ffmpeg ends with its input anyway."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
