"""EMerge, the finite-element solver that gives a second opinion, in a Python environment of its own.

It is under the GPL and needs an older NumPy than lobesmith does, so it only ever runs as a subprocess.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ...geometry.errors import SolverError
from ..files import lock
from .debian import cache_folder

VERSION = "2.8.9"  # the worker uses its assembler directly, which other versions may arrange differently
PYTHON_SETTING = "LOBESMITH_EMERGE_PYTHON"
_COMPLETE = "installed"
_TEST = f"import emerge; assert emerge.__version__ == '{VERSION}', emerge.__version__"


def _folder() -> Path:
    return cache_folder() / f"emerge-{VERSION}"


def find_emerge() -> str:
    """The Python that has EMerge: the setting's, or the one in the cache."""
    if chosen := os.environ.get(PYTHON_SETTING):
        if python := shutil.which(os.path.expanduser(chosen)):
            return os.path.abspath(python)
        raise SolverError(f"{PYTHON_SETTING} is {chosen!r}, which is not a program; correct or unset it")
    if (_folder() / _COMPLETE).exists():
        return str(_folder() / "bin" / "python")
    raise SolverError(
        f"EMerge is not installed. Run `lobesmith doctor --emerge` (2.3 GB), or set {PYTHON_SETTING} to a "
        f"Python that has emerge=={VERSION}"
    )


def fetch_emerge() -> str:
    """As `find_emerge`, installing it from the Python package index first if there is none."""
    folder = _folder()
    if not os.environ.get(PYTHON_SETTING):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_name(f".{folder.name}.lock").open("w") as file:
            lock(file, wait=True)
            if not (folder / _COMPLETE).exists():
                _install(folder)
    return find_emerge()


def _install(folder: Path) -> None:
    # An environment cannot be renamed, so a file marks it as complete.
    python = str(folder / "bin" / "python")
    for step, arguments in (
        ("making its environment", [sys.executable, "-m", "venv", "--clear", str(folder)]),
        ("pip", [python, "-I", "-m", "pip", "install", "--quiet", f"emerge=={VERSION}"]),
        ("starting it (gmsh needs the system's libGLU and X11 libraries)", [python, "-I", "-c", _TEST]),
    ):
        done = subprocess.run(arguments, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if done.returncode:
            shutil.rmtree(folder, ignore_errors=True)
            last = " ".join((done.stderr or done.stdout).strip().splitlines()[-3:])
            raise SolverError(f"EMerge could not be installed; {step} failed: {last}")
    (folder / _COMPLETE).touch()
