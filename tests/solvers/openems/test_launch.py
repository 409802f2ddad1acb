"""How a solver's process is started."""

import os
import subprocess
import sys

import numpy as np
import psutil
from lobesmith.solvers.openems.run import simulate

ORPHAN = """
import subprocess
from lobesmith.solvers.machine import with_this_process
solver = subprocess.Popen(with_this_process("sh", "-c", "echo $$; exec sleep 60"), stdout=subprocess.PIPE)
print(int(solver.stdout.readline()), flush=True)
input()
"""


def test_a_solver_ends_with_the_process_that_started_it():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ORPHAN], **pipes) as job:
        solver = psutil.Process(int(job.stdout.readline()))
        job.kill()
    gone, alive = psutil.wait_procs([solver], timeout=10)
    assert gone or alive[0].status() == psutil.STATUS_ZOMBIE


def test_a_run_does_not_fork(array):
    """A fork shuts OpenBLAS's threads down, and hangs if the watcher of another run is using them."""
    forks = []
    os.register_at_fork(before=lambda: forks.append(True))
    simulate(array("dipole", frequency=4.321e9, mesh="draft"))  # which no other test has stored
    assert not forks


def test_threads_change_no_result(array, tmp_path, monkeypatch):
    """Three runs on two cores, of which the last has both, against one core."""
    dipoles, found = array("dipole", [(0, 0), (0.014, 0.006), (0.033, -0.009)], mesh="draft"), []
    for cores in (1, 2):
        monkeypatch.setenv("LOBESMITH_RESULTS", str(tmp_path / str(cores)))
        found.append(simulate(dipoles, cores))
    np.testing.assert_allclose(found[0].s, found[1].s, atol=1e-6)
    np.testing.assert_allclose(found[0].e_phi, found[1].e_phi, atol=1e-5)
