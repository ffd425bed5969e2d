"""TensorBoard's event file, written with TensorBoard's own classes, so without torch and without a thread."""

import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter, masked_crc32c

from envs.storage import legible
from rpg.runs.reporting.metrics import EVENTS

Row = Mapping[str, float]


class EventFile:
    """Replaces the run's event files, so that a resumed run shows each step once, at the time it had."""

    def __init__(self, run: Path, config: Mapping[str, Any], rows: Sequence[tuple[int, Row]]) -> None:
        earlier, now = sorted(run.glob(EVENTS)), time.time()
        times = {event.step: event.wall_time for file in earlier for event in _events(file)}
        for step, row in rows:  # those that no file has are placed by the run's own clock
            times.setdefault(step, now - rows[-1][1].get("seconds", 0) + row.get("seconds", 0))
        began = min([now, *times.values()])
        self._records = RecordWriter((run / EVENTS.replace("*", f"{now:.6f}")).open("wb"))
        self._write(Event(file_version="brain.Event:2"), began)
        plain = {key: x if isinstance(x, int | float) else legible(str(x)) for key, x in config.items()}
        trial = (
            f"{legible(run.resolve().name)} {uuid.uuid4().hex[:6]}"  # TensorBoard merges trials of one name
        )
        self._write(Event(summary=hparams_pb(plain, trial_id=trial, start_time_secs=began)), began)
        for step, row in rows:
            self.append(step, row, times[step])
        for old in earlier:
            old.unlink()

    def append(self, step: int, row: Row, wall_time: float | None = None) -> None:
        """Names with a slash are tags; the others, such as `seconds`, are for metrics.csv alone."""
        values = [Summary.Value(tag=tag, simple_value=value) for tag, value in row.items() if "/" in tag]
        self._write(Event(step=step, summary=Summary(value=values)), wall_time or time.time())

    def close(self) -> None:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            self._records.close()

    def _write(self, event: Any, wall_time: float) -> None:
        event.wall_time = wall_time
        self._records.write(event.SerializeToString())
        self._records.flush()


def _events(file: Path) -> Iterator[Any]:
    """Up to a record that a kill cut short. TensorBoard's own loader takes only a path that is UTF-8."""
    with file.open("rb") as records:
        while len(header := records.read(12)) == 12 and header[8:] == _checksum(header[:8]):
            data = records.read(int.from_bytes(header[:8], "little"))
            if records.read(4) != _checksum(data):
                return
            yield Event.FromString(data)


def _checksum(data: bytes) -> bytes:
    return int(masked_crc32c(data)).to_bytes(4, "little")
