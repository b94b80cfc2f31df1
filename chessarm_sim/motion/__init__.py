"""Reference motion: time profiles, limit checks, retiming and the pick-and-place planner."""
