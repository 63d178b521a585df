"""Makes SIGTERM, which schedulers send, save and clean up as Ctrl-C does."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


class _Terminated(BaseException):
    """Unlike SystemExit, a trial does not catch it."""


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Gives a check that raises again once a signal has come, since Python drops what is raised in a finalizer.

    A program's own handlers are left alone.
    """
    received: list[type[BaseException]] = []
    driver = os.getpid()

    def check() -> None:
        if received:
            raise received[0]

    def handle(number: int, _: object) -> None:
        if os.getpid() != driver:  # a forked worker inherits this handler
            os._exit(128 + number)
        received.append(KeyboardInterrupt if number == signal.SIGINT else _Terminated)
        check()

    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    with ExitStack() as stack:
        for number, default in defaults.items() if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) == default:
                stack.callback(signal.signal, number, signal.signal(number, handle))
        try:
            yield check
        except _Terminated:
            raise SystemExit(128 + signal.SIGTERM) from None
