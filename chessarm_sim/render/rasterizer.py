"""Which triangle is nearest at each sample of a picture.

A corner is (column·depth, row·depth, depth), so the cross product of two is their edge's line in the picture, even if
one is behind the camera. A sample holds 1/depth in fixed point above its triangle's number, so the greatest wins.
"""

import numpy as np

from chessarm_sim.dynamics.vectors import Vector, add, cross, dot, scale, vector
from chessarm_sim.numeric import Array, inlined, kernel, lean_kernel
from chessarm_sim.render.lens import FAR, NEAR

NUMBER_MASK, PER_METRE = 2**26 - 1, 2.0**56
"""A sample's bits that number its triangle; and its value at a depth of 1 m, which leaves room for 1/`NEAR`."""
EMPTY = int(PER_METRE / FAR) & ~NUMBER_MASK
_SLACK = 1e-6  # Samples round a triangle's bounds, so that its edges alone decide a sample that lies on one.


@inlined
def _bound(line: Vector) -> Vector:
    """Where a·column + b·row + c > 0 ends, as column = slope·row + offset: the offset is a left or a right bound."""
    a, b, c = line
    a = a if a else (1e-30 if b > 0 else -1e-30)
    slope, offset = b * (-1 / a), c * (-1 / a)
    return slope, offset if a > 0 else -np.inf, np.inf if a > 0 else offset


@inlined
def _fill(samples: Array, box: tuple[int, ...], edges: tuple[Vector, ...], nearness: Vector, number: int) -> bool:
    """Enter a triangle whose 1/depth is the plane `nearness`, cut at `NEAR`. Whether it covers a sample of `box`."""
    top, left, bottom, right = box
    a, b, c = nearness
    bounds = _bound(edges[0]), _bound(edges[1]), _bound(edges[2]), _bound((-a, -b, 1 / NEAR - c))
    step = int(min(max(a, -1 / NEAR), 1 / NEAR) * PER_METRE) & ~NUMBER_MASK  # From one column to the next.
    covers = False
    for row in range(top, bottom):
        start, end = 0.0, float(right)
        for slope, as_left, as_right in bounds:
            start = start if start > slope * row + as_left else slope * row + as_left
            end = end if end < slope * row + as_right else slope * row + as_right
        if start < end:
            first, stop = int(np.ceil(start)), int(np.ceil(end))
            value = int((a * first + b * row + c) * PER_METRE) & ~NUMBER_MASK | number
            value += max(left - first, 0) * step  # Counting from the edge makes the values the same in any box.
            for column in range(np.uint64(max(first, left)), np.uint64(stop)):
                samples[np.uint64(row), column] = max(samples[np.uint64(row), column], value)
                value, covers = value + step, True
    return covers


@kernel
def rasterize(samples: Array, box: tuple[int, ...], view: Array, mesh: tuple, out: Array, first: int) -> None:
    """Draw the faces of a `Surface.level` that look at the camera, within the top, left, bottom and right of `box`.

    `view` takes its points to corners. The faces are numbered from `first`, and each that is drawn fills its row of
    `out`, if that has any: a plane in column and row for each of its attributes over depth.
    """
    points, faces, attributes, attribute_rows = mesh
    top, left, bottom, right = box
    seen = np.empty((len(points), 3))  # Each point as a corner.
    reach = np.empty((len(points), 4), np.int32)  # The left, top, right and bottom that it gives a face, within `box`.
    for i in range(len(points)):
        for k in range(3):
            seen[i, k] = view[k, 0] * points[i, 0] + view[k, 1] * points[i, 1] + view[k, 2] * points[i, 2] + view[k, 3]
        # A point beside or behind the camera may put its face anywhere in the box.
        slack, inverse = (_SLACK, 1 / seen[i, 2]) if seen[i, 2] > NEAR / 100 else (1e9, 0.0)
        for k, low, high in ((0, left, right), (1, top, bottom)):
            reach[i, k] = min(max(int(np.ceil(seen[i, k] * inverse - slack)), low), high)
            reach[i, k + 2] = min(max(int(np.ceil(seen[i, k] * inverse + slack)), low), high)
    for face in range(len(faces)):
        i, j, k = faces[face, 0], faces[face, 1], faces[face, 2]
        left, right = min(reach[i, 0], reach[j, 0], reach[k, 0]), max(reach[i, 2], reach[j, 2], reach[k, 2])
        top, bottom = min(reach[i, 1], reach[j, 1], reach[k, 1]), max(reach[i, 3], reach[j, 3], reach[k, 3])
        if left == right or top == bottom:
            continue
        p, q, r = vector(seen[i]), vector(seen[j]), vector(seen[k])
        e, f, g = cross(r, q), cross(p, r), cross(q, p)  # Each is positive within a face that looks at the camera.
        if dot(e, p) <= 0 or (p[2] < NEAR and q[2] < NEAR and r[2] < NEAR):
            continue
        per_volume = 1 / dot(e, p)
        nearness = scale(per_volume, add(add(e, f), g))
        if _fill(samples, (top, left, bottom, right), (e, f, g), nearness, first + face) and len(out):
            for n in range(attributes.shape[1]):
                at_p, at_q = attributes[attribute_rows[face, 0], n], attributes[attribute_rows[face, 1], n]
                at_r = attributes[attribute_rows[face, 2], n]
                for term in range(3):
                    out[first + face, n, term] = (at_p * e[term] + at_q * f[term] + at_r * g[term]) * per_volume


@lean_kernel
def mark_tiles(tiles: Array, bits: int, samples: Array, box: tuple[int, ...], owners: Array, moved: Array) -> None:
    """Set each tile, of 2**bits samples a side, that shows a surface that has `moved`. They are all within `box`."""
    for row in range(box[0], box[2]):
        for column, sample in enumerate(samples[row, box[1] : box[3]], box[1]):
            if sample & NUMBER_MASK and moved[np.uint64(owners[np.uint64(sample & NUMBER_MASK)])]:
                tiles[row >> bits, column >> bits] = True
