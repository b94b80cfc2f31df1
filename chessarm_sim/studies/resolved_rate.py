"""The study `resolved-rate`: scara follows commanded tool rates by q̇ = J⁻¹Ẋ, while τ = JᵀW balances a wrench."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from chessarm_sim.arms.arm import Arm
from chessarm_sim.episode.tracking import track
from chessarm_sim.motion.paths import sample_times
from chessarm_sim.motion.resolved_rate import resolved_rate, resolved_rate_reference, static_torques
from chessarm_sim.numeric import Array
from chessarm_sim.tables.writing import motion_columns, named, numbered
from chessarm_sim.views import drawing
from chessarm_sim.views.findings import Animation, Findings, tracking_findings
from chessarm_sim.views.style import COLOURS, INK, MUTED, new_figure, panels, styled
from chessarm_sim.workcell.workcell import load_arm

START = np.array([np.radians(-51.06), np.radians(83.30), 0.378, np.radians(32.24)])
RATES = np.array([0, 0.2, 0.1, 0])
WRENCH = np.array([4.0, 3.0, 2.0, 1.0])
DURATION, DT, _PHYSICS_DT = 2.0, 0.04, 0.004
_JOINTS = ("θ₁", "θ₂", "d₃", "θ₄")
_PLOTS = {
    "qd": ("Joint rates (rad/s, m/s)", _JOINTS),
    "q": ("Joint values (rad, m)", _JOINTS),
    "pose": ("Tool pose (m, rad)", ("x", "y", "z", "φ")),
    "det": ("|det J| (m²)", ("",)),
    "torque": ("τ = JᵀW (N·m, N)", _JOINTS),
}


def _line(arm: Arm, t: Array) -> tuple[Array, Array, Array]:
    rates = np.tile(RATES, (len(t), 1))
    return arm.pose(START) + t[:, None] * RATES, rates, np.zeros_like(rates)


def _series(arm: Arm, q: Array, qd: Array) -> dict[str, Array]:
    determinants = np.abs([[np.linalg.det(arm.jacobian(row))] for row in q])
    torques = np.array([static_torques(arm, row, WRENCH) for row in q])
    return {"qd": qd, "q": q, "pose": arm.pose(q), "det": determinants, "torque": torques}


def run() -> Findings:
    arm = load_arm("scara")
    plain, fed_back = (resolved_rate(arm, START, RATES, DURATION, DT, feedback) for feedback in (0.0, 1 / DT))
    t = plain.t
    series = _series(arm, plain.q, plain.qd)
    exact = _series(arm, *arm.joint_motion(*_line(arm, t))[:2])
    fine = resolved_rate_reference(arm, START, *_line(arm, sample_times(DURATION, _PHYSICS_DT)))
    ok, tracking, tracked = tracking_findings(track(arm.workcell, "pd", fine, _PHYSICS_DT), "pd")
    drift = {"plain": 1000 * float(plain.drift.max()), "feedback": 1000 * float(fed_back.drift.max())}
    summary = [
        f"scara at the tool rates {RATES.tolist()} for {t[-1]:g} s, in Euler steps of {DT:g} s",
        f"Drift from the line: {drift['plain']:.1f} mm; with the pose error fed back, {drift['feedback']:.2f} mm",
        f"|det J| goes from {series['det'][0, 0]:.6f} to {series['det'][-1, 0]:.6f}",
        tracked,
    ]
    qdd = arm.joint_motion(series["pose"], *_line(arm, t)[1:])[2]
    columns = motion_columns(t, (plain.q, plain.qd, qdd)) | named(("x", "y", "z", "phi"), plain.pose)
    columns |= {"det_j": series["det"][:, 0], **numbered("tau", series["torque"])}
    pictures: dict[str, Any] = {
        "against-time.png": partial(_against_time, t, series, None),
        "beside-inverse-pose.png": partial(_against_time, t, series, exact),
        "animation.gif": partial(_animation, arm, t, plain.q),
    }
    figures = {"drift_mm": drift, "tracking_mm": tracking}
    return Findings("resolved-rate", ok and plain.stop is None, summary, figures, columns, pictures)


@styled
def _against_time(t: Array, series: dict[str, Array], exact: dict[str, Array] | None) -> Figure:
    title = "Resolved rate (lines) beside the inverse-pose solution (dots)" if exact else "Resolved-rate control"
    figure, grid = panels(title, rows=3, columns=2, size=(11, 8.5))
    for axes, (name, (heading, labels)) in zip(grid.flat, _PLOTS.items(), strict=False):
        drawing.plot_columns(axes, t, series[name], labels)
        axes.set_title(heading)
        if len(labels) > 1:
            drawing.legend_above(axes)
        if exact:
            drawing.plot_columns(axes, t[::2], exact[name][::2], [""] * 4, linestyle="", marker="o", markersize=3.5)
    line = series["pose"][0, :3] + t[:, None] * RATES[:3]
    grid[2, 1].plot(t, 1000 * np.linalg.norm(series["pose"][:, :3] - line, axis=1), color=INK)
    grid[2, 1].set_title("Drift from the commanded line (mm)")
    return figure


@styled
def _animation(arm: Arm, t: Array, q: Array) -> Animation:
    sticks = np.array([drawing.stick_figure(arm, row) for row in q])
    figure = new_figure("scara under resolved-rate control", (9, 4.6))
    tool = sticks[:, -1]
    figure.set_dpi(90)
    space = drawing.space_axes(figure, (1, 2, 1), sticks.reshape(-1, 3), "m")
    top = figure.add_subplot(1, 2, 2)
    top.update_datalim(sticks[..., :2].reshape(-1, 2))
    moving: list[Any] = []
    for axes, size in ((space, 3), (top, 2)):
        axes.plot(*tool[:, :size].T, color=MUTED, linestyle="--", linewidth=1)
        moving += axes.plot(*sticks[0, :, :size].T, "o-", color=COLOURS[0], linewidth=4, markersize=6)
        moving += axes.plot(*tool[:1, :size].T, color=COLOURS[5], linewidth=2)
    drawing.flat_view(top, "From above", "x", "y", "m")
    canvas: Any = figure.canvas
    frames = []
    for row, stick in enumerate(sticks):
        for line, points in zip(moving, (stick, tool[: row + 1]) * 2, strict=True):
            if line.axes is space:
                line.set_data_3d(*points.T)
            else:
                line.set_data(*points[:, :2].T)
        top.set_title(f"From above, t = {t[row]:.2f} s")
        canvas.draw()
        figure.set_layout_engine("none")  # Or the axes would shift from frame to frame.
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    return Animation(frames, DT)
