"""Training speed on the manual's simulator, beside the same game on OpenSpiel's states and a native game.

    python scripts/benchmark/own_simulator.py [--seconds 10] [--rounds 3]

All three use `rpg` with the same networks and batch. Rates are medians, per second of CPU time.
"""

import re
import statistics
import tempfile
from pathlib import Path

import tyro
from training import ours, rate

PAGE = Path(__file__).parents[2] / "docs" / "own-games.md"
SETTINGS = {"hidden": (128, 128), "batch_episodes": 512}


def main(seconds: float = 10.0, rounds: int = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "chase.py")
        source.write_text(re.findall(r"(?s)# chase.py\n(.*?)```", PAGE.read_text("utf-8"))[0], "utf-8")
        cases = [(f"{source}:Chase", "native"), (f"{source}:Chase", "live"), ("phantom_ttt", "native")]
        print("| game | sampler | steps/s (least, most) |\n|---|---|---|")
        for game, sampler in cases:
            runs = (
                ours(game, "rpg", seconds, SETTINGS | {"sampler": sampler, "seed": x}) for x in range(rounds)
            )
            rates = [rate(run, "steps") for run in runs]
            spread = f"{statistics.median(rates):,.0f} ({min(rates):,.0f}, {max(rates):,.0f})"
            print(f"| `{Path(game).name}` | {sampler} | {spread} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
