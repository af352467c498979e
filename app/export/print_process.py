"""Drawing images in a second process, which starts on demand and ends when it is idle.

Matplotlib is plain Python: on a thread of the server it would slow every open page. The
standard process pools would keep its memory for good, and make Ctrl-C wait for a drawing.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading

from ...engine.errors import WorkbenchError
from ...layouts.charts import Chart, Table
from ...layouts.export.size import Size

IDLE_S = 120.0


def print_here(content: Chart | Table, extension: str, title: str, size: Size) -> bytes:
    """In this process, which loads Matplotlib only if it comes to that."""
    from ...layouts.export.images import image

    return image(content, extension, title, size)


class PrintProcess:
    """Callers take turns, one image each."""

    def __init__(self, idle_s: float = IDLE_S) -> None:
        self.child: subprocess.Popen[bytes] | None = None
        self._idle_s = idle_s
        self._turn = threading.RLock()
        self._timer: threading.Timer | None = None

    def __call__(self, content: Chart | Table, extension: str, title: str, size: Size) -> bytes:
        request = pickle.dumps((content, extension, title, size))
        with self._turn:
            if self._timer:
                self._timer.cancel()
            try:
                answer = self._ask(request)
            except (OSError, EOFError, pickle.UnpicklingError):
                self.close()
                raise WorkbenchError(f"Drawing '{title}' was cut short. Try again.") from None
            self._timer = threading.Timer(self._idle_s, self.close)
            self._timer.daemon = True
            self._timer.start()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._turn:
            child, self.child = self.child, None
            if child:
                with contextlib.suppress(OSError), child:
                    child.kill()

    def _ask(self, request: bytes) -> bytes | Exception:
        if self.child is None or self.child.poll() is not None:
            self.close()
            # -P keeps the working folder's files from being imported.
            command = [sys.executable, "-P", "-m", __name__]
            self.child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.child.stdin and self.child.stdout
        self.child.stdin.write(request)
        self.child.stdin.flush()
        return pickle.load(self.child.stdout)


print_apart = PrintProcess()


def _serve() -> None:
    """Answer requests until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    if hasattr(os, "nice"):
        os.nice(5)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            request = pickle.load(sys.stdin.buffer)
            answer: bytes | Exception
            try:
                answer = print_here(*request)
            except Exception as error:
                answer = error
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
