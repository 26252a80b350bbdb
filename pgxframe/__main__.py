"""The command as a process, which may tune the interpreter as a library must not."""

import gc
import os


def run() -> None:
    # The matrices are small, so threads only spin. Collecting garbage while modules load finds none.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    from pgxframe.cli.main import main

    try:
        main(prog_name="pgxframe")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
