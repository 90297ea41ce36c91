"""Ctrl-C.

Python hears a signal only between its own instructions, and XLA and HiGHS can work for minutes without returning. So a
second thread listens, and ends the process. Nothing is unwound, so no library can print or swallow a traceback.
"""

import atexit
import contextlib
import os
import signal
import socket
import threading
from collections.abc import Iterator

from wpjax.io.writing import WRITING

STATUS = 130
_TIDY = b"\r\x1b[2K\x1b[?25h"  # wipe the progress bar, and show the cursor that it hid


def _listen(line: socket.socket) -> None:
    with line:
        while heard := line.recv(64):
            if signal.SIGINT in heard:
                with WRITING:
                    with contextlib.suppress(OSError):
                        os.write(2, _TIDY if os.name == "posix" and os.isatty(2) else b"")
                    os._exit(STATUS)


@contextlib.contextmanager
def stopping_at_once() -> Iterator[None]:
    """Within this, Ctrl-C ends the process as soon as no file is half written. If it was ignored, it still is."""
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not heeded or threading.current_thread() is not threading.main_thread():
        yield
        return
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)
    listener = threading.Thread(target=_listen, args=(ear,), daemon=True)
    listener.start()
    before = signal.set_wakeup_fd(mouth.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield
    finally:
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_DFL)  # for one that comes as the libraries shut down
        signal.set_wakeup_fd(before)
        mouth.close()
        listener.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)
