import os
import subprocess
import sys

SCRIPT = """
from functools import partial
import numpy as np, pyspiel
from rpg.runs.settings.bindings import bindings_digest

class Holder:
    def __init__(self, p):
        self.p, self.me, self.words = np.array([p]), self, set("abcdef")
        self.game = pyspiel.load_game("kuhn_poker")
    def play(self, state): ...

def local_class(p):
    class Local:
        def play(self): return p
    return Local

for p in (1, 2):
    things = lambda: p, lambda q=p: q, partial(max, p), Holder(p), Holder(p).play, local_class(p)
    print(*map(bindings_digest, things))
print(bindings_digest(lambda: 0), bindings_digest(lambda: 1))
"""


def test_each_object_has_its_own_digest_in_every_process():
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", SCRIPT], env=os.environ | {"PYTHONHASHSEED": seed}
        ).split()
        for seed in "12"
    )
    assert one == other and len(set(one)) == len(one) == 14
