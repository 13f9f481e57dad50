"""Puts the native engine into the wheel. The rest of the build is declared in pyproject.toml."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

PROGRAM = "poisonaudit.exe" if os.name == "nt" else "poisonaudit"
PROJECT = Path(__file__).resolve().parent.parent / "PoisonAudit.Cli" / "Engine"


def build_engine(target: Path) -> None:
    if not PROJECT.is_dir():
        raise SystemExit("The engine's source is missing. Build in a whole clone: python3 -m build --wheel src/python")
    if shutil.which("dotnet") is None:
        raise SystemExit("Building the engine needs the .NET 10 SDK. Install it, or install a built wheel instead.")
    with tempfile.TemporaryDirectory() as folder:
        publish = ["dotnet", "publish", "--disable-build-servers", "-p:RunAnalyzers=false", "--output", folder]
        subprocess.run(publish, cwd=PROJECT, check=True)
        shutil.copy(Path(folder, PROGRAM), target)


class BuildWithEngine(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        target = Path(self.build_lib, "poisonaudit", "engine", PROGRAM)
        target.parent.mkdir(parents=True, exist_ok=True)
        if built := os.environ.get("POISONAUDIT_BUILT_ENGINE"):
            shutil.copy(built, target)
        else:
            build_engine(target)


class NativeDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    """The engine is a program and not an extension, so it suits one platform and every Python."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(distclass=NativeDistribution, cmdclass={"build_py": BuildWithEngine, "bdist_wheel": WheelForAnyPython})
