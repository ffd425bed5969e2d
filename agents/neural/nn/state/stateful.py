"""The base of whatever a checkpoint holds."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agents.neural.nn.state import kinds, without_layout
from agents.neural.nn.state.kinds import Built
from agents.neural.nn.state.packing import Packer
from agents.neural.nn.state.unpacking import Unpacker
from envs.errors import InputError, note

_LAYOUT, _BLOCK = "<layout>", "<block>"


class Stateful:
    """Saves every attribute, or refuses. A subclass's `unsaved` adds to its parents'."""

    unsaved: tuple[str, ...] = ("_built",)  # the attributes that resuming needs nothing of
    _built: Built | None = None

    def note_built(self) -> None:
        """Call it after `__init__`, if attributes may yet come and go."""
        self._built = Built(self)

    def state_dict(self) -> dict[str, Tensor]:
        packer = Packer(built := self._built or Built(self))
        root = packer.pack("", self)
        late = (root["parts"].keys() - built.names) & kinds.names_in_code(type(self))
        layout = {"parts": root["parts"], "built": sorted(built.names), "late": sorted(late)}
        blocks = {_LAYOUT: bytearray(json.dumps(layout).encode()), _BLOCK: packer.block}
        return packer.tensors | {
            name: torch.from_numpy(np.frombuffer(block, np.uint8)) for name, block in blocks.items() if block
        }

    def load_state_dict(self, state: Mapping[str, Tensor]) -> None:
        if _LAYOUT not in state:
            without_layout.load_without_layout(self, state)
            return
        block = state[_BLOCK].numpy().tobytes() if _BLOCK in state else b""
        root = {"is": "object", "class": type(self).__name__, "parts": _layout(state)["parts"]}
        Unpacker(self._built or Built(self), state, block).unpack("", root)

    def require_same_attributes(self, state: Mapping[str, Tensor]) -> None:
        """Before resuming: the code must have a place for all that was saved, and want nothing more."""
        if _LAYOUT in state:
            layout, now = _layout(state), (self._built or Built(self)).names
            built, late = set(layout["built"]), set(layout["late"])
            gone, new = (built | (late - kinds.names_in_code(type(self)))) - now, now - built - late
        else:
            gone, new = without_layout.differences(self, state)
            if lost := without_layout.unrestored(self, state):
                note(f"The release that saved this run did not keep {', '.join(lost)}, which start afresh.")
        faults = [f"holds {_listed(gone)}, which the agent no longer has"] if gone else []
        faults += [f"lacks the agent's {_listed(new)}"] if new else []
        if faults:
            raise InputError(
                f"The checkpoint {', and '.join(faults)}.\n"
                "Use the code as it was, or begin a new run at this one with --init."
            )


def _layout(state: Mapping[str, Tensor]) -> Any:
    return json.loads(state[_LAYOUT].numpy().tobytes())


def _listed(paths: set[str]) -> str:
    return ", ".join(sorted(paths, key=lambda path: (len(path), path))[:3])
