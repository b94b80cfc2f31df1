"""`read_move` on drawn photographs, whose camera, pieces and hand are known."""

import subprocess
import sys
from dataclasses import replace

import chess
import cv2
import numpy as np
import PIL.Image
import pytest

import chessarm_sim as cs
from chessarm_sim.vision.board_finder import find_board
from chessarm_sim.vision.images import load_photograph
from tests.vision.drawn import DARK, LIGHT, View

MIDDLE = "r3k2r/1P1n1pp1/2bq4/3pP3/1b6/2N2Q2/P4PB1/R3K2R w KQkq d6 0 1"
SPECIAL = "r3k2r/1P3pp1/2n5/3pP3/8/5N2/P4PB1/R3K2R w KQkq d6 0 1"
VIEW = View()


def after(board, *moves):
    """With no regard for the rules."""
    board = board.copy()
    for move in map(chess.Move.from_uci, moves):
        board.turn = board.color_at(move.from_square)
        board.push(move)
    return board


def read(fen, *moves, view=VIEW, **drawing):
    board = chess.Board(fen)
    return cs.read_move(board, view.photograph(board), view.photograph(after(board, *moves), **drawing))


@pytest.fixture(scope="module")
def opening():
    board = chess.Board()
    return board, VIEW.photograph(board), VIEW.photograph(after(board, "e2e4"))


@pytest.mark.parametrize(
    "view",
    [
        View(0, 0),
        View(30, 97),
        View(37, 203, distance=14.3),
        View(30, 251, distance=11, focal=450, distortion=-0.2),
        View(11, 43, distance=33, shift=(-170, 60)),
    ],
    ids=["above", "from the side", "from behind Black", "through a wide lens", "far and off centre"],
)
@pytest.mark.parametrize(("fen", "move"), [(chess.STARTING_FEN, "g1f3"), ("8/5k2/8/8/2R5/8/1K6/8 w - - 0 1", "c4c5")])
def test_the_board_and_its_a1_are_found_from_any_side(view, fen, move):
    reading = read(fen, move, view=view)
    assert (reading.sure, reading.move.uci(), reading.reason, reading.message) == (True, move, None, "")
    assert np.abs(reading.corners - view.corners).max() < 3


def test_the_lens_is_measured_with_the_board():
    view = View(30, 20, distance=11, focal=450, distortion=-0.2)
    grid = find_board(view.photograph(chess.Board(MIDDLE)))
    assert grid.distortion == pytest.approx(-0.2 * (319.5**2 + 239.5**2) / 450**2, rel=0.1)


@pytest.mark.parametrize("move", ["e1g1", "e1c1", "e1f1", "h1f1", "e5d6", "e5e6", "h1h8", "a2a3", "a2a4"])
def test_moves_that_share_squares_are_told_apart(move):
    assert read(SPECIAL, move, view=View(30, 80)).move.uci() == move


def test_castling_in_chess960_where_the_king_stays():
    board = chess.Board("6kr/8/8/8/8/8/8/6KR w Hh - 0 1", chess960=True)
    pictures = VIEW.photograph(board), VIEW.photograph(after(board, "g1h1"))
    assert board.san(cs.read_move(board, *pictures, corners=VIEW.corners).move) == "O-O"


def test_the_corners_of_one_reading_serve_the_next_through_a_wide_lens():
    view, board = View(30, 20, distance=11, focal=450, distortion=-0.2), chess.Board(SPECIAL)
    pictures = view.photograph(board), view.photograph(after(board, "a1d1"))
    assert cs.read_move(board, *pictures, corners=cs.read_move(board, *pictures).corners).move.uci() == "a1d1"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fen", ["8/8/8/8/8/8/8/8", "7k/6Q1/6K1/8/8/8/8/8 b", "/".join(4 * ["pppppppp"] + 4 * ["PPPPPPPP"])]
)
def test_positions_with_no_move_name_none(fen):
    picture = VIEW.photograph(chess.Board(fen))
    assert cs.read_move(chess.Board(fen), picture, picture, corners=VIEW.corners).reason == "unmoved"


def test_a_promotion_names_its_squares_and_leaves_the_piece_open():
    reading = read(SPECIAL, "b7a8n")
    assert (reading.move, reading.sure, reading.reason) == (None, False, "promotion")
    assert [move.uci() for move in reading.candidates] == ["b7a8q", "b7a8n", "b7a8r", "b7a8b"]


def test_light_a_shadow_a_shifted_camera_and_nudged_pieces_are_no_move():
    board, moved = chess.Board(MIDDLE), replace(VIEW, shift=(6.3, -4.6), bearing=0.7)
    shadow = 1 - 0.35 * cv2.GaussianBlur(1.0 * (np.add.outer(np.arange(480), np.arange(640)) > 590), (0, 0), 9)
    for moves, expected in ((["f3f6"], "f3f6"), ([], "unmoved")):
        second = moved.photograph(after(board, *moves), offsets={"a2": (0.1, 0.2), "c6": (-0.22, 0)})
        second = (second * shadow[..., None] * (0.8, 0.74, 0.66)).astype(np.uint8)
        reading = cs.read_move(board, VIEW.photograph(board), second, corners=VIEW.corners + 4)
        assert (reading.reason or reading.move.uci()) == expected
        assert np.abs(reading.corners - moved.corners).max() < 2


def test_a_piece_on_the_line_between_two_squares_fits_two_moves():
    reading = read(SPECIAL, "a2a3", offsets={"a3": (0, 0.5)})
    assert (reading.move, reading.reason) == (None, "ambiguous")
    assert {move.uci() for move in reading.candidates} == {"a2a3", "a2a4"}


def test_a_hand_matters_only_where_it_hides_the_move():
    assert read(SPECIAL, "h1h5", hand=[(-2, 2), (2.5, 3)]).move.uci() == "h1h5"
    reading = read(SPECIAL, "h1h5", hand=[(10, 5), (7, 4.2)])
    assert (reading.move, reading.reason) == (None, "hand")
    assert "h1h5" in map(str, reading.candidates) and "a2a4" not in map(str, reading.candidates)
    assert read(SPECIAL, hand=[(4, -2), (4.5, 3)]).reason == "hand"


def test_a_hand_in_the_first_picture_does_not_hide_the_move():
    board = chess.Board(SPECIAL)
    pictures = VIEW.photograph(board, hand=[(7, -2), (5.4, 2.8)]), VIEW.photograph(after(board, "f3d4"))
    assert cs.read_move(board, *pictures).move.uci() == "f3d4"


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        (["a2a5"], "no legal move of White's fits: a2 shows nothing"),
        (["g7g5"], "g7g5 is out of turn"),
        (["a2a4", "g7g5"], "left a2, g7, and come to a4, g5"),
        (["e1f1", "f1g1"], "O-O is only half made"),
        (["e5e6", "e6d6"], "exd6 is only half made"),
    ],
)
def test_what_is_no_legal_move_is_described(moves, words):
    reading = read(SPECIAL, *moves)
    assert (reading.move, reading.reason) == (None, "illegal")
    assert words in reading.message


def test_pictures_of_another_position_or_of_no_board_name_no_move(opening):
    board, first, second = opening
    assert "no piece on d4" in cs.read_move(after(board, "d2d4", "d7d5"), first, second).message
    for wrong in (np.roll(VIEW.corners, 1, axis=0), np.roll(VIEW.corners, 2, axis=0), VIEW.corners[[1, 0, 3, 2]]):
        assert cs.read_move(board, first, second, corners=wrong).reason == "position"
    noise = np.random.default_rng(0).integers(0, 256, first.shape, np.uint8)
    for pictures in ((0 * first, 0 * first), (noise, noise), (first, 0 * first)):
        assert cs.read_move(board, *pictures).reason == "board"
    assert not cs.read_move(board, first, np.roll(second, 150, axis=1)).sure
    assert not cs.read_move(board, 0 * first, 0 * first, corners=VIEW.corners).sure


def test_a_light_a1_cannot_be_told_from_a_mirror_without_the_corners():
    board = chess.Board()
    pictures = [VIEW.photograph(each, light=DARK, dark=LIGHT) for each in (board, after(board, "e2e4"))]
    assert cs.read_move(board, *pictures).reason == "board"
    assert cs.read_move(board, *pictures, corners=VIEW.corners).move.uci() == "e2e4"


def test_a_large_phone_picture_on_its_side_has_its_corners_in_upright_pixels(opening, tmp_path):
    board, *pictures = opening
    exif = PIL.Image.Exif()
    exif[0x0112] = 6
    for name, picture in zip(("1.JPG", "2 é.jpeg"), pictures, strict=True):
        PIL.Image.fromarray(np.rot90(cv2.resize(picture, None, fx=5, fy=5))).save(tmp_path / name, exif=exif)
    corners = (VIEW.corners + 0.5) * 5 - 0.5
    reading = cs.read_move(board, tmp_path / "1.JPG", str(tmp_path / "2 é.jpeg"), corners=corners.tolist())
    assert reading.move.uci() == "e2e4"
    assert np.abs(reading.corners - corners).max() < 10


def test_a_picture_is_the_same_however_it_was_saved(opening, tmp_path):
    rgb = opening[1]
    picture = PIL.Image.fromarray(rgb)
    grey = np.asarray(picture.convert("L"))
    in_colour = [rgb / 255, rgb.astype(float), rgb.astype(int), rgb * np.uint16(257), picture, np.dstack([rgb, grey])]
    in_grey = [grey, grey[..., None], np.dstack([grey, grey]), grey * np.uint16(16)]
    for mode, suffix in (("RGBA", "png"), ("P", "png"), ("CMYK", "tif"), ("RGB", "bmp"), ("LA", "png"), ("L", "jpg")):
        converted = picture.quantize() if mode == "P" else picture.convert(mode)
        converted.save(path := tmp_path / f"{mode}.{suffix}", quality=95, compress_level=1)
        (in_grey if "L" in mode else in_colour).append(path)
    for name, levels, kept in (
        ("deep.png", rgb[..., ::-1], in_colour),
        ("grey.png", grey, in_grey),
        ("grey.tif", grey, in_grey),
    ):
        cv2.imwrite(tmp_path / name, levels * np.uint16(257))
        kept.append(tmp_path / name)
    exif = PIL.Image.Exif()
    exif[0x0112] = 8
    for suffix in ("tif", "png"):
        PIL.Image.fromarray(np.rot90(rgb, -1)).save(path := tmp_path / f"turned.{suffix}", exif=exif)
        in_colour.append(path)
    for sources, expected in ((in_colour, rgb), (in_grey, grey[..., None])):
        for source in sources:
            assert np.abs(load_photograph(source, "it").image - expected.astype(int)).mean() < 2, source


def test_grey_pictures_are_read(opening):
    board, *pictures = opening
    assert cs.read_move(board, *(each.mean(axis=2) for each in pictures)).move.uci() == "e2e4"


def test_bad_input_is_refused_with_its_cause(opening, tmp_path):
    board, first, second = opening
    PIL.Image.fromarray(first).save(tmp_path / "whole.jpg")
    (tmp_path / "cut.jpg").write_bytes((tmp_path / "whole.jpg").read_bytes()[:3000])
    (tmp_path / "text.png").write_text("1. e4")
    (tmp_path / "phone.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(99))
    for changes, words in (
        ({"board": board.fen()}, "board must be a Board"),
        ({"before": None}, "before must be a picture"),
        ({"after": tmp_path / "none.jpg"}, "none.jpg: no such file"),
        ({"after": tmp_path}, "is a folder"),
        ({"after": tmp_path / "cut.jpg"}, "cut.jpg is a damaged picture"),
        ({"after": tmp_path / "text.png"}, "text.png is not a picture"),
        ({"after": tmp_path / "phone.heic"}, "HEIC"),
        ({"after": second.transpose(2, 0, 1)}, "must have the shape"),
        ({"after": second[:50]}, "too small"),
        ({"after": np.broadcast_to(np.uint8(0), (12_000, 12_000))}, "over 120 million pixels"),
        ({"after": second * np.nan}, "levels of after"),
        ({"after": second[::2, ::2]}, "640 × 480 and 320 × 240"),
        ({"corners": VIEW.corners[:3]}, "four pixels"),
        ({"corners": "a1"}, "four pixels"),
        ({"corners": VIEW.corners / 640}, "in pixels"),
        ({"corners": VIEW.corners[[0, 1, 3, 2]]}, "go round the board"),
        ({"corners": VIEW.corners * 2}, "outside the picture"),
        ({"prior": VIEW.corners}, "corners=..."),
    ):
        with pytest.raises(cs.BadInput, match=words):
            cs.read_move(**{"board": board, "before": first, "after": second, **changes})


@pytest.mark.slow
def test_without_opencv_only_photographs_are_refused():
    code = "import sys, chess; sys.modules['cv2'] = None; from chessarm_sim import MoveReading, read_move; "
    code += "read_move(chess.Board(), 'a.jpg', 'b.jpg')"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "BadInput: reading photographs or a webcam needs the `vision` extra" in ran.stderr
