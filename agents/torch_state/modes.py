"""torch as it starts, whatever the caller has switched on."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

import torch


class _Setting(NamedTuple):
    read: Callable[[], Any]
    write: Callable[[Any], None]
    plain: tuple[Any, ...]


def _matmul_precision() -> str:
    try:
        return torch.get_float32_matmul_precision()
    except RuntimeError:  # the caller has used the backends' own settings in its place
        return "highest"


def _set_precision(backend: Any, precision: str) -> None:
    backend.fp32_precision = "none"  # what it inherited, it inherits again
    if backend.fp32_precision != precision:
        backend.fp32_precision = precision


_BACKENDS = (
    [torch.backends.cuda.matmul, *(getattr(torch.backends.mkldnn, x) for x in ("matmul", "conv", "rnn"))]
    if hasattr(torch.backends, "fp32_precision")  # from torch 2.9
    else []
)
_OF_THE_PROCESS = (
    _Setting(torch.get_default_dtype, torch.set_default_dtype, (torch.float32,)),
    _Setting(_matmul_precision, torch.set_float32_matmul_precision, ("highest",)),
    *(
        _Setting(partial(getattr, x, "fp32_precision"), partial(_set_precision, x), ("ieee", "none"))
        for x in _BACKENDS
    ),
)


class _ProcessSettings:
    """All threads share them, so the caller's come back when the last of our calls ends."""

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0
        self._callers: dict[_Setting, Any] = {}

    def __enter__(self) -> None:
        with self._lock:
            self._calls += 1
            found = {setting: setting.read() for setting in _OF_THE_PROCESS}
            if changed := {setting: x for setting, x in found.items() if x not in setting.plain}:
                self._callers = found | self._callers | changed  # writing one may write the next ones
                for setting in _OF_THE_PROCESS:
                    setting.write(setting.plain[0])

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                for setting, value in self._callers.items():
                    setting.write(value)
                self._callers = {}


_process = _ProcessSettings()


@contextmanager
def plain_torch() -> Iterator[None]:
    """With gradients, in full float32, and with new tensors on the CPU."""
    with _process, ExitStack() as modes:
        if torch.is_inference_mode_enabled() or not torch.is_grad_enabled():
            modes.enter_context(torch.inference_mode(False))
        for device in filter(torch.is_autocast_enabled, ("cpu", "cuda", "mps", "xpu")):
            modes.enter_context(torch.autocast(device, enabled=False))
        if not torch.empty(0).is_cpu:
            modes.enter_context(torch.device("cpu"))
        yield
