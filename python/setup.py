"""Puts the tilegp command into the wheel, and tags the wheel with the command's platform.

The command is the file that TILEGP_BINARY names, or else is built from the enclosing
checkout. GOOS and GOARCH choose the platform, and TILEGP_VERSION the version.
"""

import os
import shutil
import subprocess
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

CHECKOUT = Path(__file__).resolve().parent.parent

# A static binary suits any C library.
PLATFORMS = {
    ("linux", "amd64"): "manylinux2014_x86_64.musllinux_1_1_x86_64",
    ("linux", "arm64"): "manylinux2014_aarch64.musllinux_1_1_aarch64",
    ("darwin", "amd64"): "macosx_12_0_x86_64",
    ("darwin", "arm64"): "macosx_12_0_arm64",
}


def go(*arguments: str) -> str:
    if shutil.which("go") is None:
        raise SystemExit("building tilegp needs Go: install it, or install one of the release's wheels")
    environment = {**os.environ, "CGO_ENABLED": "0"}
    return subprocess.check_output(["go", *arguments], cwd=CHECKOUT, env=environment, text=True)


class BuildWithCommand(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        target = Path(self.build_lib, "tilegp", "bin", "tilegp").resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        if given := os.environ.get("TILEGP_BINARY"):
            shutil.copy(given, target)
        else:
            go("build", "-trimpath", "-ldflags", "-s -w", "-o", str(target), "./cmd/tilegp")


class PlatformWheel(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        system, machine = go("env", "GOOS", "GOARCH").split()
        if (system, machine) not in PLATFORMS:
            raise SystemExit(f"tilegp does not run on {system}/{machine}")
        return "py3", "none", PLATFORMS[system, machine]


setup(
    version=os.environ.get("TILEGP_VERSION", "0.0.0"),
    cmdclass={"build_py": BuildWithCommand, "bdist_wheel": PlatformWheel},
)
