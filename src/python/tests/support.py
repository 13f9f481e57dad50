"""What several test files use."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

import poisonaudit

ENGINE = str(Path(poisonaudit.__file__).parent / "engine" / "poisonaudit")


def quick(frame: pd.DataFrame, **keys: Any) -> poisonaudit.Result:
    return poisonaudit.audit(frame, "drug", "change", analyses=["exact"], **keys)


def command_line(*arguments: object) -> dict[str, Any]:
    """The result of `poisonaudit audit`: from the installed .NET tool if CI names one, or else from the engine."""
    program = os.environ.get("INSTALLED_POISONAUDIT", ENGINE)
    done = subprocess.run([program, "audit", *map(str, arguments), "--json"], capture_output=True, check=True)
    return findings(json.loads(done.stdout))


def findings(result: dict[str, Any]) -> dict[str, Any]:
    """All of a result but the name and digest of its file."""
    data = {key: value for key, value in result["spec"]["data"].items() if key != "file"}
    return {**result, "data_sha256": None, "spec": {**result["spec"], "data": data}}
