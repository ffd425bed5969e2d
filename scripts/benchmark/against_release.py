"""Training speed beside an earlier release's, with networks of the same shape.

    python scripts/benchmark/against_release.py --python OLD/.venv/bin/python [--games flop_holdem]

Each run is a fresh process on one thread, at its own version's defaults but for the shape, and the two
versions take turns. Rates are per second of CPU time, measured as `training.py` measures them.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rpg

_ONE_RUN = "--one-run"


def steps_per_second(game: str, seconds: float, seed: int, config: str | None = None) -> float:
    """Both versions run this, so it uses only what every release offers."""
    seen: list[tuple[float, int]] = []
    with tempfile.TemporaryDirectory() as folder:
        hooks = [lambda record: seen.append((time.process_time(), record.steps))]
        rpg.train(
            game,
            "rpg",
            hidden=(128, 128),
            minutes=seconds / 60,
            seed=seed,
            config=config,
            out=folder,
            hooks=hooks,
            progress=False,
        )
    (began, first), (ended, last) = seen[0], seen[-2]
    return (last - first) / (ended - began)


def run_by(python: str | Path, *arguments: object) -> float:
    command = [python, __file__, _ONE_RUN, json.dumps(arguments)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(
    python: Path,
    games: tuple[str, ...] = ("flop_holdem",),
    seconds: float = 20.0,
    rounds: int = 3,
    config: str | None = None,
) -> None:
    """`python` is an interpreter that has the earlier release, and `config` is for this one alone.

    Rates are medians over the rounds.
    """
    print("| game | steps/s | the release's | ratio (least, most) |")
    print("|---" * 4 + "|")
    for name in games:
        game = str(rpg.load_game(name).original)  # an earlier release may not know the name
        found = [
            (run_by(sys.executable, game, seconds, seed, config), run_by(python, game, seconds / 2, seed))
            for seed in range(rounds)
        ]
        ratios, (own, earlier) = [own / earlier for own, earlier in found], zip(*found, strict=True)
        now, before = statistics.median(own), statistics.median(earlier)
        print(
            f"| `{name}` | {now:,.0f} | {before:,.0f} | "
            f"{now / before:.1f}× ({min(ratios):.1f}, {max(ratios):.1f}) |",
            flush=True,
        )


if __name__ == "__main__" and sys.argv[1:2] == [_ONE_RUN]:
    print(steps_per_second(*json.loads(sys.argv[2])))
elif __name__ == "__main__":
    import tyro

    tyro.cli(main)
