"""Other people's arms, each set up from its URDF alone and made to play the default game."""

import json
import re
import time
from typing import Any
from unittest import mock

import numpy as np

import chessarm_sim as cs
from chessarm_sim.arms.description import UrdfSource
from chessarm_sim.arms.importing.imported_arm import import_arm
from chessarm_sim.workcell import choices
from chessarm_sim.workcell.workcell import PlacedArm, load_workcell
from figures.runs import Runs, table

ARMS = {
    "PAROL6": ("PCrnjak/PAROL6-Desktop-robot-arm", "PAROL6_URDF/PAROL6/urdf/PAROL6.urdf"),
    "ABB IRB 120": ("ros-industrial/abb_experimental", "abb_irb120_support/urdf/irb120_3_58.xacro"),
    "OpenMANIPULATOR-X": (
        "ROBOTIS-GIT/open_manipulator",
        "open_manipulator_description/urdf/open_manipulator_x/open_manipulator_x.urdf.xacro",
    ),
    "Fanuc LR Mate 200iD": ("ros-industrial/fanuc", "fanuc_lrmate200id_support/urdf/lrmate200id.xacro"),
    "Annin AR4": ("ycheng517/ar4_ros_driver", "annin_ar4_description/urdf/ar.urdf.xacro"),
    "WidowX 250": (
        "Interbotix/interbotix_ros_manipulators",
        "interbotix_ros_xsarms/interbotix_xsarm_descriptions/urdf/wx250.urdf.xacro",
    ),
    "KUKA KR 3": ("ros-industrial/kuka_experimental", "kuka_kr3_support/urdf/kr3r540.xacro"),
    "Kinova Gen3 lite": ("Kinovarobotics/ros_kortex", "kortex_description/robots/gen3_lite_gen3_lite_2f.xacro"),
    "Meca500": ("Mecademic/ROS", "mecademic_description/urdf/meca_500_r3.urdf.xacro"),
    "AgileX PiPER": ("agilexrobotics/Piper_ros", "src/piper_description/urdf/piper_description.urdf"),
    "Yaskawa MotoMini": ("ros-industrial/motoman", "motoman_motomini_support/urdf/motomini.xacro"),
    "Arduino Braccio": ("ohlr/braccio_arduino_ros_rviz", "urdf/braccio_arm.urdf"),
    "I2RT YAM": ("i2rt-robotics/i2rt", "i2rt/robot_models/arm/yam/yam.urdf"),
    "Denso Cobotta": (
        "DENSORobot/denso_cobotta_ros",
        "denso_cobotta_descriptions/cobotta_description/cobotta.urdf.xacro",
    ),
    "Dobot Magician": ("jkaniuka/magician_ros2", "dobot_description/model/magician_standalone.urdf.xacro"),
    "Dobot Nova 2": ("Dobot-Arm/TCP-IP-ROS-6AXis", "dobot_description/urdf/nova2_robot.urdf"),
    "Waveshare RoArm": ("waveshareteam/roarm_ws_em0", "src/roarm_main/roarm_description/urdf/roarm_description.urdf"),
    "RealMan RM65": ("RealManRobot/rm_robot", "rm_description/urdf/RM65/rm_65.urdf"),
    "Koch's low-cost arm": ("AlexanderKoch-Koch/low_cost_robot", "simulation/low_cost_robot/low-cost-arm.urdf"),
    "a SCARA with a drill": ("nihar-niv/scara_description", "urdf/scara.xacro"),
    "Stäubli TX2-60": ("ros-industrial/staubli_experimental", "staubli_tx2_60_support/urdf/tx2_60.xacro"),
}
"""Each one's repository, and its file there."""
HELD_OUT = {
    "Kinova Mico": ("Kinovarobotics/kinova-ros", "kinova_description/urdf/m1n6s200_standalone.xacro"),
    "uArm Swift Pro": ("uArm-Developer/RosForSwiftAndSwiftPro", "swiftpro/urdf/pro_model.xacro"),
    "UFactory Lite 6": ("xArm-Developer/xarm_ros", "xarm_description/urdf/xarm_device.urdf.xacro"),
    "JAKA Zu 3": ("JAKARobotics/jaka_ros2", "src/jaka_description/urdf/jaka_zu3.urdf"),
}
"""No code was changed for these."""
_XACRO_ARGS = {"Annin AR4": {"ar_model": "mk3"}, "UFactory Lite 6": {"robot_type": "lite", "dof": "6"}}
_HEADER = "arm", "from", "joints", "board (mm)", "gripper", "riser (mm)", "tilt (°)", "search (s)", "good transfers"


def public_arms(runs: Runs) -> str:
    rows = []
    for name, (repository, file) in (ARMS | HELD_OUT).items():
        if not (kept := runs.keep / f"arm-{re.sub(r'[^A-Za-z0-9]', '', name)}.json").exists():
            path = runs.inputs / "arms" / repository.replace("/", "+") / file
            kept.write_text(json.dumps(_cells(UrdfSource(str(path), xacro_args=_XACRO_ARGS.get(name, {})))))
        rows.append([name + " †" * (name in HELD_OUT), repository, *json.loads(kept.read_text())])
    return table(_HEADER, rows)


def _cells(source: UrdfSource) -> list[str]:
    """The search is timed with the meshes read, and without the cache of its choices."""
    joints = str(import_arm(source, None).chain.dof)
    with mock.patch.object(choices, "cached", lambda _, make: make()):
        started = time.process_time()
        try:
            arm = PlacedArm(load_workcell(source))
        except cs.Unreachable:
            return [joints, *"––––", f"{time.process_time() - started:.0f}", "refused"]
        seconds = time.process_time() - started
    file: Any = arm.file
    (game,) = cs.play(arm=arm).games
    tips = f", with tips of {1000 * file.gripper.extension:g} mm" if file.gripper.extension else ""
    return [
        joints,
        f"{1000 * file.board.square:g} × {1000 * file.pieces.king_height:g}",
        f"its own{tips}" if file.gripper.own else "ours",
        f"{1000 * arm.riser:.0f}" if arm.riser > 0.001 else "–",
        f"{np.degrees(np.abs(arm.workcell.margins.tilt).max()):.0f}" if any(arm.tilts) else "–",
        f"{seconds:.0f}",
        f"{game.good_transfers} of {game.transfers}" + ", but it failed" * (not game.ok),
    ]
