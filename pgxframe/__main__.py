"""The command as a process, which may tune the interpreter as a library must not."""

import gc
import importlib
import os
import signal
import sys
import types

_REQUESTS_TO_END = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _defer_unused_parts_of_numpy() -> None:
    """Importing scipy touches every part of numpy, and these take a quarter of the start-up. They load if used."""
    import numpy

    for name in ("f2py", "testing", "ma"):
        if name not in vars(numpy):
            setattr(numpy, name, _Deferred(f"numpy.{name}"))


class _Deferred(types.ModuleType):
    def __getattr__(self, attribute: str) -> object:
        return getattr(importlib.import_module(self.__name__), attribute)


def _end_on_request() -> None:
    """Answer being told to end as Ctrl-C is answered, so that workers and temporary files go too."""
    for request in _REQUESTS_TO_END:
        # Under nohup, a hang-up stays ignored.
        if signal.getsignal(request) != signal.SIG_IGN:
            signal.signal(request, _interrupt)


def _interrupt(number: int, frame: types.FrameType | None) -> None:
    # A request often comes twice, to the process and to its group, and the second must not cut the tidying short.
    for request in _REQUESTS_TO_END:
        signal.signal(request, lambda *_: None)
    raise KeyboardInterrupt


def _replace_closed_streams() -> None:
    """Python makes a stream None if it was closed at the start, as by `>&-`."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115


def _discard_unwritable_text() -> None:
    """Python would try again at exit to write what a full disk or a closed pipe refused, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def run() -> None:
    # The matrices are small, so threads only spin. Collecting garbage while modules load finds none.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    _replace_closed_streams()
    _defer_unused_parts_of_numpy()
    from pgxframe.cli.main import main

    _end_on_request()
    try:
        main(prog_name="pgxframe")
    finally:
        _discard_unwritable_text()
        gc.freeze()


if __name__ == "__main__":
    run()
