"""A real depth camera's error beside that of `uncalibrated`, by the same measures on an empty board."""

import chess
import numpy as np

import chessarm_sim as cs
from figures.runs import Runs, table

_EMPTY_BOARDS = "01_27_2022_15_41_42.npy", "01_27_2022_15_41_54.npy"
_REAL_BOARD, _OUR_BOARD = np.s_[170:430, 280:520], np.s_[150:570, 430:850]
_LAG = 10 / 848
"""As a share of the picture's width. Both lenses are 69° wide."""
_DRAWS = 10


def real_depth(runs: Runs) -> str:
    stored = [(runs.inputs / "realsense" / name).read_bytes()[360:] for name in _EMPTY_BOARDS]
    real = [np.frombuffer(each, "<u2", 480 * 848).reshape(480, 848) / 1000 for each in stored]
    ours = []
    for seed in range(_DRAWS):
        studio = cs.Studio(scenario="uncalibrated", seed=seed)
        ours.append(_measures([studio.frames(chess.Board(None))["overhead"].depth for _ in range(2)], _OUR_BOARD))
    rows = {"the RealSense": _measures(real, _REAL_BOARD), "`uncalibrated`": np.mean(ours, axis=0)}
    header = ["", "RMS off a plane (mm)", "correlation 1° away", "correlation with the next frame", "holes (%)"]
    return table(header, [[name, *(f"{value:.2g}" for value in values)] for name, values in rows.items()])


def _measures(depths: list[np.ndarray], board: tuple[slice, slice]) -> list[float]:
    errors = np.array([_off_a_plane(depth[board]) for depth in depths])
    lag = round(_LAG * depths[0].shape[1])
    along = _correlation(errors[..., lag:], errors[..., :-lag])
    return [1000 * np.nanstd(errors), along, _correlation(*errors), 100 * np.isnan(errors).mean()]


def _off_a_plane(depth: np.ndarray) -> np.ndarray:
    """NaN in the holes. One over a plane's depth is linear in the row and the column."""
    known = depth > 0
    terms = np.stack([*np.indices(depth.shape), np.ones(depth.shape)], axis=-1)
    plane = np.linalg.lstsq(terms[known], 1 / depth[known])[0]
    return np.where(known, depth - 1 / (terms @ plane), np.nan)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    both = np.isfinite(first + second)
    return np.corrcoef(first[both], second[both])[0, 1]
