"""Each figure of the manual, as a function that measures it and gives its Markdown."""

from figures import control

FIGURES = {
    "fit-in-control": control.fit_in_control,
    "long-runs": control.long_runs,
    "games-on-real-drives": control.games_on_real_drives,
    "ranking": control.ranking,
    "lag-sweep": control.lag_sweep,
}
