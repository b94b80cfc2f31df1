"""A user's controller, and what is compared of a sweep."""

import json

MINE = """
class Mine:
    def __init__(self, model, dt):
        self.model = model

    def torque(self, state, target):
        wanted = target.qdd + 30 * (target.qd - state.qd) + 500 * (target.q - state.q)
        return self.model.inverse_dynamics(state.q, state.qd, wanted)
"""


def timeless(document):
    return [row | {"controller_us": None} for row in document["results"]]


def saved_runs(folder):
    path = folder / "runs.jsonl"
    return [json.loads(line)["run"] for line in path.read_text().split("\n")[1:-1]] if path.exists() else []


def measured(row):
    return {key: value for key, value in row.items() if key not in ("controller", "tuned", "controller_us")}
