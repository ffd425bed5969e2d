import subprocess
import sys
from pathlib import Path

import pytest
from support.solvers import solved

from envs.tree import exact

SCRIPT = Path(__file__).parents[3] / "scripts" / "reproduce" / "f_rcfr.py"


def test_the_f_rcfr_script_tabulates_milli_big_blinds_and_draws(tmp_path):
    flags = "--games leduc --iterations 20 --seeds 1 --partitions 5 --powers 2 --temperatures 1 --out out"
    command = [sys.executable, "-P", SCRIPT, *flags.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    cell = next(line for line in done.stdout.splitlines() if line.startswith("| p = 2 |")).split()[5]
    run = solved("leduc_poker", "rcfr", 20, partitions=5)
    expected = 500 * exact.nash_conv(run.tree, run.average())
    assert float(cell.replace(",", "")) == pytest.approx(expected, rel=0.005)
    assert (tmp_path / "out" / "f_rcfr.png").read_bytes().startswith(b"\x89PNG")
