"""The jobs that design weights and layouts."""

import json
from dataclasses import asdict
from typing import Any

from ...analysis.synthesis import Design, Synthesis, synthesise
from ...analysis.synthesis.positions import Pass, footprint_of, judge, moved, verdict
from ...geometry.elements import parse_element
from ...geometry.errors import InputError
from ...solvers.files import write_text
from ...solvers.store import load, save
from .tasks import Task


def read_synthesis(task: Task) -> Synthesis:
    return Synthesis.from_json(task.result.read_text(encoding="utf-8"))


def read_pass(task: Task) -> Pass:
    return Pass.from_json(json.loads(task.result.read_bytes())["pass"])


def _design(request: dict[str, Any]) -> Design:
    return Design.model_validate(request["design"], context={"frequency": request["frequency"]})


def synthesise_design(task: Task) -> None:
    request = task.request()
    element, reference = request.get("solid_element"), request.get("reference")
    design, frequency = _design(request), request["frequency"]
    try:
        synthesis = synthesise(
            design,
            load(request["array"].result),
            frequency,
            task.progress(),
            reference=read_synthesis(reference) if reference else None,
            footprint=footprint_of(parse_element(element, frequency)) if element else None,
            recouple=bool(element),  # only the loop has the element, and a simulation to check the model
        )
    except InputError as error:  # the job's label names the design, and its model too
        raise InputError(str(error).removeprefix(f"design {design.name!r}: ")) from None
    write_text(task.result, synthesis.to_json())


def move_elements(task: Task) -> None:
    """The data set of a new layout where there is nothing to simulate: the patterns are held fixed."""
    request = task.request()
    layout = read_synthesis(request["proposal"]).positions
    assert layout is not None
    save(moved(load(request["array"].result), layout), task.result)


def judge_layout(task: Task) -> str:
    """One pass of the position loop: predicted against simulated, and whether to go on."""
    request = task.request()
    design, simulated = _design(request), load(request["array"].result)
    latest = judge(design, read_synthesis(request["proposal"]), simulated, request["frequency"])
    outcome = verdict(design, [*map(read_pass, request["earlier"]), latest])
    write_text(task.result, json.dumps({"pass": latest.to_json(), "verdict": asdict(outcome)}))
    return outcome.message
