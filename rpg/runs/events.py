"""TensorBoard's event file, written with TensorBoard's own classes, so without torch and without a thread."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter

_PREFIX = "events.out.tfevents"


class EventFile:
    """Replaces the run's event files, so that a resumed run shows each step once."""

    def __init__(self, run: Path, config: Mapping[str, Any]) -> None:
        for old in run.glob(f"{_PREFIX}.*.rpg"):
            old.unlink()
        self._records = RecordWriter((run / f"{_PREFIX}.{time.time():.6f}.rpg").open("wb"))
        self._write(Event(file_version="brain.Event:2"))
        plain = {key: x if isinstance(x, int | float) else str(x) for key, x in config.items()}
        self._write(Event(summary=hparams_pb(plain, trial_id=run.resolve().name)))

    def append(self, step: int, row: Mapping[str, float]) -> None:
        """Names with a slash are tags; the others, such as `seconds`, are for metrics.csv alone."""
        values = [Summary.Value(tag=tag, simple_value=value) for tag, value in row.items() if "/" in tag]
        self._write(Event(step=step, summary=Summary(value=values)))

    def close(self) -> None:
        self._records.close()

    def _write(self, event: Any) -> None:
        event.wall_time = time.time()
        self._records.write(event.SerializeToString())
        self._records.flush()
