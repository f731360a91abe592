"""Child processes that never outlive this one."""

import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import FrameType
from typing import Self

from windfan.errors import ServiceError

START_LIMIT_S = 180  # a cold start on a busy machine; a child that exits is noticed at once
STOP_LIMIT_S = 30
LAST_WORDS = 1500  # characters of a dead child's log that are shown

# Nothing is ever written to the shell's input, so `read` returns when the pipe closes. The kernel closes it
# however this process ends, even by `kill -9`, which no handler of ours could see.
_TETHER = 'read _; kill -9 "$0"'


class Child:
    """A program running beside this one. It writes to `log`, or without one to our own output.

    It has its own session, so Ctrl-C reaches us alone and we choose the order in which children stop.
    """

    def __init__(
        self, name: str, command: Sequence[str | Path], log: Path | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        self.name, self.log = name, log
        output = log.open("ab") if log else None
        try:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=env, start_new_session=True
            )
        except OSError as error:
            raise ServiceError(f"cannot start {name}: {error}") from None
        finally:
            if output:
                output.close()
        self._tether = subprocess.Popen(
            ["/bin/sh", "-c", _TETHER, str(self.process.pid)], stdin=subprocess.PIPE, start_new_session=True
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def output(self) -> str:
        return self.log.read_text(errors="replace") if self.log else ""

    def check(self) -> None:
        """Raise if it has ended."""
        if (status := self.process.poll()) is not None:
            self._untether()
            raise ServiceError(f"{self.name} ended with status {status}\n{self.output()[-LAST_WORDS:]}".strip())

    def wait_for(self, ready: Callable[[], bool]) -> Self:
        """Return once it is ready. If it never is, it is not left running."""
        deadline = time.monotonic() + START_LIMIT_S
        try:
            while not ready():
                self.check()
                if time.monotonic() > deadline:
                    raise ServiceError(f"{self.name} was not ready after {START_LIMIT_S} s")
                time.sleep(0.05)
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self) -> int:
        """Ask it to end, and insist if it takes too long or we are interrupted. Gives its exit status."""
        self.process.terminate()
        try:
            self.process.wait(STOP_LIMIT_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.kill()
        return self.process.returncode

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self._untether()

    def _untether(self) -> None:
        self._tether.kill()
        self._tether.communicate()


def interrupt_on_termination() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that children are stopped in good order."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # as `nohup` asks
            signal.signal(number, interrupt)
