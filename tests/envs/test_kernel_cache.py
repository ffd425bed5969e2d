"""Each `start` imports a few small modules anew, as a new process would."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching, config

import envs
from envs.kernel_cache import fingerprint

FILES = {
    "top": """
from envs.kernel_cache.jit import njit
from envs.scratch import middle, options
from envs.scratch.pair import Pair

@options.kernel
def total(pair):
    return middle.scaled(pair.left) + middle.OFFSET + pair.right / pair.zero

@njit(cache=True)
def alone():
    return 1
""",
    "middle": """
from envs.kernel_cache.jit import njit
from envs.scratch.bottom import shifted
from envs.scratch.numbers import OFFSET, SCALE, TABLE

@njit(inline="always")
def scaled(x):
    return SCALE * shifted(x) + TABLE[1500]
""",
    "bottom": "from numba.extending import register_jitable\n@register_jitable\ndef shifted(x): return x + 1",
    "numbers": "import numpy as np\nSCALE, OFFSET = 10, 0\nTABLE = np.zeros(3000)\nTABLE[1500] = 100",
    "pair": "from collections import namedtuple\nPair = namedtuple('Pair', 'left right zero')",
    "options": "from envs.kernel_cache.jit import njit\nkernel = njit(cache=True, error_model='python')",
    "unused": "NUMBER = 1",
}


class Package:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        fingerprint._source.cache_clear()
        for name in [name for name in sys.modules if name.startswith("envs.scratch")]:
            del sys.modules[name]

    def start(self, zero=1.0):
        """The kernel's result, and whether it was read from the cache."""
        self.forget()
        self.top = top = importlib.import_module("envs.scratch.top")
        return top.total(top.Pair(left=2.0, right=5.0, zero=zero)), bool(top.total.stats.cache_hits)


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr(envs, "__path__", [*envs.__path__, str(tmp_path)])
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    package = Package(tmp_path / "scratch")
    assert package.start() == (135, False)
    yield package
    package.forget()


def test_a_kernel_is_compiled_again_when_anything_in_it_changes(package):
    for edit, result in [
        (("middle", "SCALE * ", "2 * SCALE * "), 165),
        (("bottom", "x + 1", "x + 2"), 185),
        (("numbers", "10, 0", "20, 0"), 265),
        (("numbers", "20, 0", "20, 1"), 266),
        (("numbers", "= 100", "= 200"), 366),
        (("pair", "left right", "right left"), 366),
    ]:
        package.edit(*edit)
        assert package.start() == (result, False), edit
        assert package.start() == (result, True), edit
    package.edit("options", "python", "numpy")
    assert package.start(zero=0.0) == (float("inf"), False)


def test_a_change_to_what_a_kernel_does_not_use_compiles_nothing(package):
    package.top.alone()
    package.edit("unused", "1", "2")
    package.edit("numbers", "import numpy", "OTHER = 3\nimport numpy")
    assert package.start() == (135, True)
    package.edit("bottom", "x + 1", "x + 2")
    package.start()
    assert package.top.alone() == 1 and package.top.alone.stats.cache_hits


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_a_miss_and_is_replaced(package, suffix):
    (path,) = package.folder.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:half], whole[:half] + bytes(64) + whole[half + 64 :]):
        path.write_bytes(damaged)
        assert package.start() == (135, False)
        assert package.start() == (135, True)


def test_a_full_disk_is_a_miss_and_does_not_bring_back_old_code(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    package.edit("top", "+ middle.OFFSET", "+ 1")
    with monkeypatch.context() as patch:  # the small index fits, and points to the old data
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert package.start() == (136, False)
    assert package.start() == (136, False)


@pytest.mark.parametrize("first", ["rpg.cli.main, envs", "numba"])
def test_only_our_kernels_get_our_cache_and_numba_is_not_imported_for_it(first, tmp_path):
    (tmp_path / "program.py").write_text(f"""
import sys, {first}
assert ("numba" in sys.modules) == {first == "numba"}
import numba
from envs.tree.passes import back_up
from envs.kernel_cache.fingerprint import fingerprint
assert type(back_up._cache).__name__ == "SealedCache"
assert type(numba.njit(cache=True)(lambda: 1)._cache).__name__ == "FunctionCache"
print(fingerprint(back_up, {{"any", "order", "of", "a", "set"}}).hex())
""")
    variables = os.environ | {"PYTHONPATH": os.path.dirname(envs.__path__[0])}
    done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    back_up = importlib.import_module("envs.tree.passes").back_up
    assert done.stdout.split() == [
        fingerprint.fingerprint(back_up, {"set", "a", "of", "order", "any"}).hex().encode()
    ]
