"""How a call ends early."""

from envs.errors import InputError as InputError


class RunFailed(RuntimeError):
    """A run could not go on, as after a NaN or on a full disk. Its last good checkpoint is kept."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped a run, which saved first. The message has the command that resumes it."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message)
        self.signal_number = signal_number
