"""The command as a process, which may tune the interpreter as a library must not."""

import gc
import importlib
import os
import signal
import types


def _defer_unused_parts_of_numpy() -> None:
    """Importing scipy touches every part of numpy, and these take a quarter of the start-up. They load if used."""
    import numpy

    for name in ("f2py", "testing", "ma"):
        if name not in vars(numpy):
            setattr(numpy, name, _Deferred(f"numpy.{name}"))


class _Deferred(types.ModuleType):
    def __getattr__(self, attribute: str) -> object:
        return getattr(importlib.import_module(self.__name__), attribute)


def run() -> None:
    # The matrices are small, so threads only spin. Collecting garbage while modules load finds none.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    # Being told to end is answered as Ctrl-C is, so that workers and temporary files go too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _defer_unused_parts_of_numpy()
    from pgxframe.cli.main import main

    try:
        main(prog_name="pgxframe")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
