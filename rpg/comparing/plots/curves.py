"""The seeds of one setting as one curve with a band."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from envs.arrays import Floats
from rpg.comparing.logged import LoggedRun
from rpg.evaluation.figures import over_seeds

SPREADS = {"range": "Median and range", "quartiles": "Median and quartiles", "ci95": "Mean and 95% interval"}
_QUANTILES = {"range": 0.0, "quartiles": 0.25}
_MOST_POINTS = 1000


@dataclass(frozen=True)
class Curve:
    label: str
    runs: list[Path]
    x: Floats
    middle: Floats
    low: Floats
    high: Floats


def pool(label: str, runs: Sequence[LoggedRun], x: str, column: str, spread: str) -> Curve:
    """Where runs log at different places, each is interpolated to those of the others. The curve covers only
    the stretch that all of them do: it would jump wherever one dropped out.
    """
    series = [run.points(x, column) for run in runs]
    start, end = max(xs[0] for xs, _ in series), min(xs[-1] for xs, _ in series)
    if start <= end:
        grid = np.unique(np.concatenate([xs for xs, _ in series]))
        grid = grid[(grid >= start) & (grid <= end)]
        if len(grid) > _MOST_POINTS:  # thinned so as to suit a log axis and a linear one
            spacings = (np.geomspace, np.linspace)
            kept = np.concatenate([space(1, len(grid), _MOST_POINTS // 2) for space in spacings])
            grid = grid[np.unique(kept.round().astype(int)) - 1]
        values = np.array([np.interp(grid, xs, ys) for xs, ys in series])
    else:  # no stretch in common, as when each run was measured only at its end
        grid = np.median([xs[-1:] for xs, _ in series], axis=0)
        values = np.array([ys[-1:] for _, ys in series])
    if spread == "ci95":
        middle, low, high = over_seeds(values) if len(runs) > 1 else (values[0],) * 3
    else:
        low, middle, high = np.quantile(values, [_QUANTILES[spread], 0.5, 1 - _QUANTILES[spread]], axis=0)
    return Curve(label, [run.path for run in runs], grid, middle, low, high)
