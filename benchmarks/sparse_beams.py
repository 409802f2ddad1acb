"""The sparse array's designed beams without neighbourhoods: python benchmarks/sparse_beams.py [THETA...]

One run of the whole array, with every port driven at its designed phase, gives one beam.
"""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from _solver import empty_store, judge, main
from lobesmith.geometry.arrays import Complexes
from lobesmith.geometry.raster import rasterise
from lobesmith.solvers.install import find_solver
from lobesmith.solvers.openems.job import solve
from lobesmith.solvers.openems.model import Model
from lobesmith.solvers.openems.parts import Part
from lobesmith.solvers.openems.plan import plan
from lobesmith.solvers.openems.ports import port_parts
from lobesmith.solvers.openems.simulation import Simulation
from lobesmith.solvers.openems.structure import write_structure
from lobesmith.solvers.sphere import pattern_grid
from lobesmith.workflow.papers.quantities import SCAN_OF_E
from lobesmith.workflow.papers.results import Array, Results
from lobesmith.workflow.papers.targets import RESULTS


def other_sources(model: Model, weights: Complexes) -> list[Part]:
    """A source in each port but the driven one, delayed by its phase."""
    raster = rasterise(model.scene, model.domain.inner_lines)
    delays = -np.angle(weights / weights[model.driven]) % (2 * np.pi) / (2 * np.pi * model.frequency)
    return [
        replace(part, name=f"source_{port}", settings=part.settings | {"delay": float(delay)})
        for port, delay in enumerate(delays)
        for part in port_parts(replace(model, driven=port), raster)[0]
        if part.kind == "Excitation" and port != model.driven
    ]


def beam(theta: int) -> None:
    results = Results(RESULTS)
    designed, weights = (
        results.array("sparse16", "best"),
        results.weights("sparse16", "best", "openems", theta),
    )
    simulation = Simulation.model_validate(
        designed.response.provenance["simulation"] | {"neighbourhood": None}
    )
    job = plan(simulation).jobs[len(weights) // 2]
    empty_store("sparse")  # the job's description does not tell of the other sources
    with tempfile.TemporaryDirectory(prefix="lobesmith-") as folder:
        description, xml, result = (Path(folder, name) for name in ("job.json", "job.xml", "job.npz"))
        description.write_text(job.description(find_solver().version), encoding="utf-8")
        write_structure(job.model, xml, other_sources(job.model, weights))
        solve(description, xml, result)
        with np.load(result) as run:
            incident, fields = run["incident"][-1], run["fields"] / np.linalg.norm(run["incident"][-1])
    thetas, phis = pattern_grid(True, job.model.pattern_step)
    one_port = {name: getattr(designed.response, name)[:1] for name in ("names", "modes", "elements", "z0")}
    whole = replace(
        designed.response,
        **one_port,
        positions=np.zeros((1, 3)),
        s=designed.response.s[:, :1, :1],
        theta=thetas,
        phi=phis,
        e_theta=fields[:, :1],
        e_phi=fields[:, 1:],
    )
    # Delays are whole time steps, so the waves that went in differ a little from the weights.
    near, true = designed.measure(incident, theta), Array(whole).measure(np.ones(1), theta)
    print(f"{theta}°, neighbourhoods: lobe {near.cut.level_db:.1f} dB, gain {near.gain_dbi:.1f} dBi")
    judge(
        f"{theta}°, whole array: gain {true.gain_dbi:.1f} dBi, lobe in dB", true.cut.level_db or 0, high=-15.1
    )


if __name__ == "__main__":
    main({str(theta): partial(beam, theta) for theta in SCAN_OF_E})
