"""A run's checkpoints folder: numbering new ones, and which old ones stay."""

from pathlib import Path

from rpg.runs.checkpoints import format as checkpoints
from rpg.runs.checkpoints.format import Checkpoint

CHECKPOINTS_KEPT = 3
_KEEP = ".keep"  # the suffix of an empty file beside a checkpoint that is never pruned


class Shelf:
    def __init__(self, run: Path) -> None:
        self._run = run
        self._whole: list[Path] = []  # those known to be good, oldest first

    @property
    def newest(self) -> Path | None:
        return self._whole[-1] if self._whole else None

    def reopen(self) -> Checkpoint | None:
        """The newest whole checkpoint. It changes no file."""
        if (latest := checkpoints.latest_checkpoint(self._run)) is None:
            return None
        paths = checkpoints.checkpoint_paths(self._run)
        self._whole = paths[: paths.index(latest[0]) + 1]
        return latest[1]

    def prepare(self) -> None:
        """Makes the folder, and sets damaged checkpoints aside, since their numbers will be used again."""
        (self._run / checkpoints.FOLDER).mkdir(exist_ok=True)
        for path in set(checkpoints.checkpoint_paths(self._run)) - set(self._whole):
            path.with_suffix(_KEEP).unlink(missing_ok=True)
            for file in filter(Path.exists, (path.with_suffix(".safetensors"), path)):
                file.replace(file.with_name(f"{file.name}.damaged"))

    def keep_newest(self) -> None:
        self._whole[-1].with_suffix(_KEEP).touch()

    def add(self, checkpoint: Checkpoint) -> None:
        number = int(self.newest.stem) + 1 if self.newest else 1
        path = self._run / checkpoints.FOLDER / f"{number:06}.json"
        checkpoints.write_checkpoint(path, checkpoint)
        self._whole.append(path)
        prunable = [each for each in self._whole if not each.with_suffix(_KEEP).exists()]
        for old in prunable[:-CHECKPOINTS_KEPT]:
            self._whole.remove(old)
            for file in (old, old.with_suffix(".safetensors")):
                file.unlink(missing_ok=True)
