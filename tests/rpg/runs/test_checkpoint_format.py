import tracemalloc

import numpy as np
import safetensors.numpy

from rpg.runs.checkpoints.format import Checkpoint, read_checkpoint, write_checkpoint


def test_any_array_is_written_as_safetensors_reads_it_and_is_not_copied(tmp_path):
    state = {
        "flags": np.array([True, False, True]),
        "count": np.array(7),
        "empty": np.zeros((0, 3), np.float16),
        "turned é": np.arange(6.0).reshape(2, 3).T,
        "swapped": np.arange(3, dtype=">i4"),
        "large": np.ones(2**21, np.float32),
    }
    tracemalloc.start()
    write_checkpoint(tmp_path / "1.json", Checkpoint("train", 0, {}, None, state=state))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < state["large"].nbytes / 4
    by_library, by_us = (
        safetensors.numpy.load_file(tmp_path / "1.safetensors"),
        read_checkpoint(tmp_path / "1.json"),
    )
    for name, array in state.items():
        for found in (by_library[f"state/{name}"], by_us.state[name]):
            assert (found.shape, found.dtype.name) == (array.shape, array.dtype.name) and (
                found == array
            ).all()
