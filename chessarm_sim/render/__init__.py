"""Pictures of the workcell from a copy of its poses: by a rasterizer of our own, and in PyBullet's window."""
