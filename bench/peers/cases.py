"""A study's cases as Voltcone sees them, and the judge of every dispatch. peer_cases.cpp does the work."""

import json
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

Json = dict[str, Any]
Array = npt.NDArray[Any]
BASE_KVA = 1000
NOMINAL = ("scenarios.count=1", "scenarios.load_sigma=0", "scenarios.solar_sigma=0")


class CaseId(NamedTuple):
    scenario: int
    step: int


@dataclass(frozen=True)
class Study:
    path: Path
    keys: tuple[str, ...] = ()

    def changed(self, *keys: str) -> "Study":
        return Study(self.path, self.keys + keys)


class Cases:
    """A dispatch has a row of P and Q for each inverter, in per unit."""

    def __init__(self, build: Path, study: Study) -> None:
        self.build, self.study = build, study
        command = [str(build / "bench" / "peer_cases"), str(study.path), *study.keys]
        # It ends when its input closes, and so with this object.
        self.server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def _ask(self, ask: str, **details: object) -> Json:
        assert self.server.stdin and self.server.stdout
        print(json.dumps({"ask": ask, **details}), file=self.server.stdin, flush=True)
        if not (line := self.server.stdout.readline()):
            raise SystemExit(f"peer_cases failed on {self.study.path}")
        return json.loads(line)

    @cached_property
    def network(self) -> Json:
        return self._ask("network")

    @cached_property
    def nominal(self) -> "Cases":
        """The same study without its random draws."""
        return Cases(self.build, self.study.changed(*NOMINAL))

    def exact(self, case: CaseId) -> Json:
        return self._ask("case", **case._asdict())

    def relaxation(self, case: CaseId) -> Json:
        return self._ask("relaxation", **case._asdict())

    def verdict(self, case: CaseId, dispatch: Array) -> Json:
        return self._ask("verdict", **case._asdict(), dispatch=np.nan_to_num(dispatch).tolist())


def fixed_outputs(case: Json) -> tuple[Array, Array]:
    """The P of each inverter, and the most Q of either sign that it leaves: the peers need no circles."""
    least, real, absorbed, supplied, apparent, ratio = np.array(case["capability"], float).T
    if (least != real).any():
        raise SystemExit("the peers take no curtailment")
    reach = np.fmin(np.sqrt(np.maximum(apparent**2 - real**2, 0)), ratio * real)  # fmin passes over a null.
    return real, np.column_stack([np.fmax(absorbed, -reach), np.fmin(supplied, reach)])
