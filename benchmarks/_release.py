"""Release 0.1.0, from this checkout's history, beside the present code and on the same libraries."""

import ctypes
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
RELEASE = "7e5426a"
VERSIONS = ("release", "present")
_FOLDERS = ("geometry", "solvers", "analysis", "workflow")
_COMMAND = "import sys; from lobesmith.workflow.cli import main; sys.exit(main())"
_SCRATCH = tempfile.TemporaryDirectory()


class Spent(NamedTuple):
    wall: float
    cpu: float  # of all processes
    output: str


@cache
def source(version: str) -> Path:
    """A folder that holds the package."""
    package = Path(_SCRATCH.name, version, "lobesmith")
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    if version == "release":
        archive = subprocess.check_output(["git", "archive", RELEASE, *_FOLDERS], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", package], input=archive, check=True)
    else:
        subprocess.run(["cp", "-r", *_FOLDERS, package], cwd=ROOT, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)  # as an installation does
    return package.parent


def python(version: str, *arguments: object) -> Spent:
    """Run Python with that version of the package."""
    ctypes.CDLL(None).prctl(36, 1)  # PR_SET_CHILD_SUBREAPER, so that the job server's time is counted
    env = os.environ | {"PYTHONPATH": str(source(version))}
    wall, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        [sys.executable, "-P", *map(str, arguments)], env=env, capture_output=True, text=True
    )
    wall = time.perf_counter() - wall
    if done.returncode:
        sys.exit(f"the {version} code failed: {done.stderr}")
    with suppress(ChildProcessError):
        while True:
            os.wait()
    return Spent(wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu, done.stdout)


def run_study(version: str, study: Path, out: Path) -> Spent:
    """The whole of `lobesmith run`, on 2 cores."""
    return python(version, "-c", _COMMAND, "run", study, "--out", out, "--cores", 2)
