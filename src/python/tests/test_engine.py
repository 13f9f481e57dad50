import os
import platform
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support import ENGINE, quick

import poisonaudit

WAITING = """
import sys, pandas, poisonaudit
learner = f"sh -c 'echo $$ $PPID > {sys.argv[2]}; exec sleep 300'"
poisonaudit.audit(pandas.read_csv(sys.argv[1]), "drug", "change", analyses=["exact"], learner=learner)
"""


def is_running(process: str) -> bool:
    state = subprocess.run(["ps", "-o", "stat=", "-p", process], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_long_work_shows_progress_and_ends_with_python(trial: pd.DataFrame, tmp_path: Path, sent: int) -> None:
    trial.to_csv(tmp_path / "trial.csv", index=False)
    ids = tmp_path / "ids"
    with subprocess.Popen(
        [sys.executable, "-c", WAITING, tmp_path / "trial.csv", ids],
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        assert python.stderr is not None
        assert any("Refitting your learner" in line for line in python.stderr)
        while not (ids.exists() and ids.read_text()):
            time.sleep(0.05)
        python.send_signal(sent)
        assert ("KeyboardInterrupt" in python.stderr.read()) == (sent == signal.SIGINT)

    deadline = time.monotonic() + 20
    while any(map(is_running, ids.read_text().split())):
        assert time.monotonic() < deadline, "The engine or its learner is still running."
        time.sleep(0.05)
    assert sent == signal.SIGKILL or not list(tmp_path.glob("poisonaudit-*"))


def test_the_engine_loads_no_dotnet(trial: pd.DataFrame, tmp_path: Path) -> None:
    if sys.platform != "linux":
        pytest.skip("It reads /proc")
    with pytest.raises(poisonaudit.InputError):
        quick(trial, learner=f"sh -c 'cat /proc/$PPID/maps > {tmp_path}/maps'")
    mapped = (tmp_path / "maps").read_text()
    assert ENGINE in mapped
    assert not any(name in mapped for name in ("libcoreclr", "libhostfxr", ".dll", "libSystem."))


def test_an_old_processor_gets_a_way_out(trial: pd.DataFrame, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    if platform.machine() != "x86_64" or shutil.which("qemu-x86_64") is None:
        pytest.skip("It needs x86-64 and qemu-user")
    emulated = tmp_path / "engine"
    emulated.write_text(f'#!/bin/sh\nulimit -c 0\nexec qemu-x86_64 -cpu Nehalem "{ENGINE}" "$@"\n')
    emulated.chmod(0o700)
    monkeypatch.setenv("POISONAUDIT_ENGINE", str(emulated))
    with pytest.raises(poisonaudit.EngineError, match="too old.*POISONAUDIT_ENGINE"):
        quick(trial)


def test_a_missing_engine_is_named(trial: pd.DataFrame, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("POISONAUDIT_ENGINE", "/absent/engine")
    with pytest.raises(poisonaudit.EngineError, match="/absent/engine"):
        quick(trial)
