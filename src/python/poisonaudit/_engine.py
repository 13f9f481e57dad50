"""Runs the engine, and fits the user's function whenever the engine asks."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from ._errors import EngineError, InputError

BAD_INPUT = 2
SECONDS_TO_STOP = 5
OLD_PROCESSOR = (
    "This processor is too old for the native engine, which needs AVX2. Install PoisonAudit's .NET tool, which runs on "
    "any, and set the environment variable POISONAUDIT_ENGINE to its path."
)


def run(arguments: list[str], fit: Callable[[int], None], progress: bool) -> None:
    """Runs the engine to its end. `fit` writes the learner's output for a seed, and runs on a thread of its own."""
    engine = _Engine(arguments, fit, progress)
    try:
        engine.serve()
    finally:
        engine.stop()


def _program() -> str:
    bundled = Path(__file__).parent / "engine" / ("poisonaudit.exe" if os.name == "nt" else "poisonaudit")
    return os.environ.get("POISONAUDIT_ENGINE") or str(bundled)


class _Engine:
    """Other threads only queue actions. The caller's thread performs them, so Ctrl-C and errors arrive there."""

    def __init__(self, arguments: list[str], fit: Callable[[int], None], progress: bool) -> None:
        self._fit = fit
        self._progress = progress
        self._actions: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._problems: list[str] = []
        self._other_lines: list[str] = []
        self._open_streams = 2
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen([_program(), *arguments], stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)
        except OSError as error:
            raise EngineError(f"The engine cannot be started: {error}. Install the package again.") from None

    def serve(self) -> None:
        for stream, handle in (self._process.stdout, self._start_fit), (self._process.stderr, self._note):
            threading.Thread(target=self._follow, args=(stream, handle), daemon=True).start()
        while self._open_streams > 0:
            try:
                action = self._actions.get(timeout=0.2)
            except queue.Empty:
                continue
            action()
        status = self._process.wait()
        if status == 0:
            return
        message = "\n".join(self._problems or self._other_lines[-10:])
        if status == BAD_INPUT:
            raise InputError(message)
        if "instruction set" in message:
            raise EngineError(OLD_PROCESSOR)
        raise EngineError(f"The engine ended with status {status}. {message}")

    def stop(self) -> None:
        """At an empty line the engine stops, and ends any learner that it started."""
        self._send("")
        assert self._process.stdin is not None
        self._process.stdin.close()
        try:
            self._process.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _follow(self, stream: IO[bytes], handle: Callable[[str], None]) -> None:
        with stream:
            for line in stream:
                self._actions.put(partial(handle, line.decode(errors="replace").rstrip()))
        self._actions.put(self._count_closed_stream)

    def _count_closed_stream(self) -> None:
        self._open_streams -= 1

    def _note(self, line: str) -> None:
        if line.startswith("error: "):
            self._problems.append(line.removeprefix("error: "))
            return
        self._other_lines.append(line)
        if self._progress:
            print(line, file=sys.stderr, flush=True)

    def _start_fit(self, request: str) -> None:
        threading.Thread(target=self._run_fit, args=(int(request.split()[0]),), daemon=True).start()

    def _run_fit(self, seed: int) -> None:
        try:
            self._fit(seed)
        except BaseException as error:
            self._actions.put(partial(self._fail, seed, error))
        else:
            self._actions.put(partial(self._send, str(seed)))

    def _fail(self, seed: int, error: BaseException) -> None:
        raise InputError(f"The learner failed with seed {seed}: {type(error).__name__}: {error}") from error

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None

        # The engine may have ended already. Its own message then says why.
        with suppress(OSError):
            self._process.stdin.write(f"{line}\n".encode())
