"""Going through files, so that reading and writing overlap with the work between."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from ._report import about, fail

Loaded = TypeVar("Loaded")
Result = TypeVar("Result")


def _for_file(
    source: Path, step: Callable[..., Result], *args: object
) -> Result | Exception:
    """Run a step, and return its error in place of raising it: no file ends a batch."""
    for earlier in args:
        if isinstance(earlier, Exception):
            return earlier
    try:
        with about(source):
            return step(*args)
    except Exception as error:
        return error


def in_turn(
    jobs: Sequence[tuple[Path, Path]],
    load: Callable[[Path, Path], Loaded],
    work: Callable[[Loaded], Result],
    save: Callable[[Path, Path, Result], None],
    streams: Sequence[bool],
) -> int:
    """Take each source to its target by three steps, and return the exit status.

    While one file is worked on, the next is loaded and the last is saved. The work on
    ``streams`` is done as they are saved, so that waits its turn, where Ctrl-C stops
    it.
    """

    def finish(source: Path, target: Path, result: Result | Exception) -> int:
        error = _for_file(source, save, source, target, result)
        return fail(error, source) if error else 0

    status, saving = 0, list[Future[int]]()
    with (
        ThreadPoolExecutor(1, "read") as reader,
        ThreadPoolExecutor(1, "write") as writer,
    ):
        loads = (reader.submit(_for_file, job[0], load, *job) for job in jobs)
        loading = next(loads)
        for number, (source, target) in enumerate(jobs):
            loaded, loading = loading.result(), next(loads, None)  # type: ignore[arg-type]
            result = _for_file(source, work, loaded)
            del loaded
            status |= saving.pop().result() if saving else 0
            if streams[number] or loading is None:
                status |= finish(source, target, result)
            else:
                saving.append(writer.submit(finish, source, target, result))
            del result
    return status
