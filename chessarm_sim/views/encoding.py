"""Streaming frames into an MP4 or GIF file, with memory that stays flat."""

import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import imageio_ffmpeg

from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import whole_file

_H264 = "-c:v libx264 -preset veryfast -crf 19 -pix_fmt yuv420p -movflags +faststart"
_BT709 = "-vf scale=out_color_matrix=bt709 -colorspace bt709 -color_primaries bt709 -color_trc bt709"
_SEEKABLE = "-g 2 -bf 0 -threads 1"
"""Its colours are BT.601, which is what the training libraries' decoders assume."""
TRAINING_CODECS = {
    "h264": f"{_H264} {_SEEKABLE}",
    "hevc": "-c:v libx265 -preset veryfast -crf 22 -pix_fmt yuv420p -g 2 -bf 0 -x265-params pools=none:log-level=error",
    "av1": "-c:v libsvtav1 -preset 12 -crf 30 -pix_fmt yuv420p -g 2 -svtav1-params lp=1",
}
"""By their names in a LeRobot dataset."""
_LOSSLESS = "-c:v libx264rgb -preset ultrafast -qp 0"
_PALETTE_USE = "paletteuse=dither=bayer:bayer_scale=5:diff_mode=rectangle"


@contextmanager
def encoder(
    path: Path, size: tuple[int, int], rate: float, training_codec: str | None = None
) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that takes one frame's RGB bytes. The file appears, whole, when the block ends.

    A GIF's palette depends on every frame, so its frames wait in a lossless file and not in memory.
    An MP4 in a `training_codec` has any frame at hand at once, and the same bytes on any number of cores.
    """
    is_gif = path.suffix.lower() == ".gif"
    frames = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {rate} -i pipe:"
    with whole_file(path) as target, tempfile.TemporaryDirectory() as folder:
        lossless, palette = Path(folder, "lossless.mkv"), Path(folder, "palette.png")
        for_viewing = _LOSSLESS if is_gif else f"{_H264} {_BT709}"
        codec = TRAINING_CODECS[training_codec] if training_codec else for_viewing
        output: list[str | Path] = [*codec.split(), lossless if is_gif else target]
        with _ffmpeg(path, *frames.split(), *output) as write:
            yield write
        if is_gif:
            with _ffmpeg(path, "-i", lossless, "-vf", "palettegen", palette):
                pass
            with _ffmpeg(path, "-i", lossless, "-i", palette, "-lavfi", _PALETTE_USE, target):
                pass


@contextmanager
def _ffmpeg(path: Path, *arguments: str | Path) -> Iterator[Callable[[bytes], None]]:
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

        def write(frame: bytes) -> None:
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
