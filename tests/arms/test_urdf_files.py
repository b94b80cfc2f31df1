"""Robots' files as other computers leave them: paths, encodings, and meshes and packages that are not there."""

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import chessarm_sim as cs
from tests.arms.made_up import ROD, added, imported, saved

XACRO = '<robot name="six">', '<robot name="six" xmlns:xacro="http://www.ros.org/wiki/xacro">'


def box(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    trimesh.creation.box((0.04, 0.05, 0.36)).export(path)


def sizes(arm):
    return np.sort(np.ptp(arm.shapes[2].points(), axis=0))


@pytest.mark.parametrize(
    "address",
    [
        "package://Arm/meshes/gro\u0308sse.stl",
        r"..\MESHES\grösse.stl",
        r"C:\Users\Someone\Desktop\arm\Meshes\Grösse.STL",
        "file:///D:/work/arm/meshes/gr%C3%B6sse.stl",
        "/home/someone/ws/src/arm/Meshes/Grösse.STL",
        "package:///Meshes/Grösse.STL",
    ],
)
def test_a_mesh_is_found_by_the_path_of_another_computer(tmp_path, address):
    box(tmp_path / "arm/Meshes/Grösse.STL")
    path = saved(tmp_path, (ROD, f'<mesh filename="{address}"/>'), name="arm/urdf/six.urdf")
    assert_allclose(sizes(imported(path)), (0.04, 0.05, 0.36), atol=1e-6)


def test_a_mesh_of_a_package_that_is_nowhere_is_found_by_its_name_if_that_is_unique(tmp_path):
    path = saved(tmp_path, (ROD, '<mesh filename="package://gone/meshes/rod.stl"/>'), name="arm/six.urdf")
    box(tmp_path / "arm/assets/rod.stl")
    assert_allclose(sizes(imported(path)), (0.04, 0.05, 0.36), atol=1e-6)
    box(tmp_path / "arm/other_model/rod.stl")
    with pytest.raises(cs.BadInput, match="is missing"):
        imported(path)


def test_two_meshes_that_differ_only_in_case_are_not_guessed_between(tmp_path):
    for name in ("Rod.stl", "ROD.stl"):
        box(tmp_path / name)
    if (tmp_path / "rod.stl").exists():
        pytest.skip("this file system ignores case")
    with pytest.raises(cs.BadInput, match="differ only in letter case"):
        imported(saved(tmp_path, (ROD, '<mesh filename="rod.stl"/>')))


@pytest.mark.parametrize("content", [None, b"", bytes(84), b"version https://git-lfs" + bytes(99)])
def test_a_visual_that_cannot_be_read_is_left_out(tmp_path, content):
    if content is not None:
        (tmp_path / "logo.stl").write_bytes(content)
    visual = '<visual><geometry><mesh filename="logo.stl"/></geometry></visual>'
    arm = imported(saved(tmp_path, ('<link name="l2">', f'<link name="l2">{visual}')))
    (note,) = arm.notes
    assert ("'l2'" in note, "left out" in note, arm.chain) == (True, True, imported(saved(tmp_path)).chain)


def test_visuals_stand_in_for_a_collision_mesh_but_a_link_is_never_left_shapeless(tmp_path):
    shape, lost = f'<origin xyz="0 0 0.18"/><geometry>{ROD}</geometry>', '<geometry><mesh filename="a.stl"/></geometry>'
    arm = imported(saved(tmp_path, (f"<collision>{shape}", f"<collision>{lost}")))
    assert (sizes(arm)[2], "visuals stand in" in arm.notes[0]) == (pytest.approx(0.36), True)
    with pytest.raises(cs.BadInput, match="is missing"):
        imported(saved(tmp_path, (f"<collision>{shape}</collision>", ""), (shape, lost)))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_xacro_includes_from_windows_and_passes_over_a_simulators_settings(tmp_path, encoding):
    part = (
        f'<?xml version="1.0" encoding="{encoding}"?>\r\n{XACRO[1]}<!-- Größe --><xacro:property name="m" value="0.9"/>'
    )
    (tmp_path / "Masses.xacro").write_bytes(f"{part}</robot>".encode(encoding))
    includes = (
        r'<xacro:include filename="$(find renamed)\masses.xacro"/>'
        '<xacro:include filename="$(find gone)/extra.xacro" optional="true"/>'
    )
    changes = (
        (XACRO[0], XACRO[1] + includes),
        ('<mass value="0.8"', '<mass value="${m}"'),
        added("<gazebo><plugin>$(find gone)/a.yaml</plugin></gazebo><gazebo>$(arg unset)</gazebo>"),
    )
    assert imported(saved(tmp_path, *changes, name="six.xacro")).chain.links[2].mass == pytest.approx(0.9)


@pytest.mark.parametrize(
    "use",
    ['<xacro:include filename="$(find gone)/a.xacro"/>', "<a b=\"${xacro.load_yaml('$(find gone)/a.yaml')}\"/>"],
)
def test_a_package_that_is_needed_is_named_once_with_what_to_do(tmp_path, use):
    with pytest.raises(cs.BadInput, match=r"^xacro failed: the file 'package://gone/a\.\w+' is missing") as refusal:
        imported(saved(tmp_path, XACRO, added(use), name="six.xacro"))
    assert str(refusal.value).count("--package-path") == 1


def test_expressions_in_a_plain_urdf_are_named_as_xacro(tmp_path):
    with pytest.raises(cs.BadInput, match="written in xacro"):
        imported(saved(tmp_path, ('<mass value="0.8"', '<mass value="${0.8}"')))
