"""The inputs and the tools of a comparison, and how each tool is timed."""

import json
import os
import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from measure import Run, measure
from scale import scaled

T = TypeVar("T")

# A command is not run again once its runs have taken this many seconds.
PATIENCE = 40


class Missing(Exception):
    """An input or a peer is not there, so a row is skipped."""


class Failed(Exception):
    """A tool did not do its job, so its time means nothing."""


class Model(NamedTuple):
    title: str
    file: str
    schema: str
    copies: int = 1

    def times(self, copies: int) -> "Model":
        return self._replace(title=f"{copies} x {self.title}", copies=copies)


class Timing(NamedTuple):
    seconds: float  # of the quickest run
    peak_bytes: int  # of the hungriest


@dataclass
class Bench:
    inputs: Path
    binary: Path
    peers: str | None  # a search path, or PATH
    work: Path
    runs: int
    timings: dict[tuple[str | Path, ...], Timing] = field(default_factory=dict)

    @property
    def output(self) -> Path:
        return self.work / "output"

    def below_inputs(self, pattern: str) -> list[Path]:
        paths = (path for path in self.inputs.rglob(pattern) if not path.is_relative_to(self.work))
        return sorted(paths, key=lambda path: (len(path.parts), path))

    def find(self, name: str) -> Path:
        if found := self.below_inputs(name):
            return found[0]
        raise Missing(f"no `{name}` among the inputs")

    def file(self, model: Model) -> Path:
        return scaled(self.find(model.file), model.copies, self.work)

    def arguments(self, model: Model) -> list[str | Path]:
        return ["--schema", self.find(model.schema), self.file(model)]

    def schema_path(self) -> list[str | Path]:
        return ["--schema-path", self.find("ifc4.exp").parent]

    def repeat(self, once: Callable[[], T], seconds: Callable[[T], float]) -> list[T]:
        results = [once()]
        while len(results) < self.runs and sum(map(seconds, results)) < PATIENCE:
            results.append(once())
        return results

    def best(self, once: Callable[[], Run]) -> Timing:
        runs = self.repeat(once, lambda run: run.seconds)
        return Timing(min(run.seconds for run in runs), max(run.peak_bytes for run in runs))

    def check(self, *arguments: str | Path, timeout: float = 3600) -> Run:
        """One run of steplint, with a cache folder of its own. The report is left in `output`."""
        command: list[str | Path] = [self.binary, "check", "--output-format", "json", *arguments]
        run = measure(command, self.output, timeout, {"STEPLINT_CACHE_DIR": str(self.work / "cache")})
        if not run.timed_out and (run.status not in (0, 1, 2) or not self.output.stat().st_size):
            raise Failed(f"steplint exited with {run.status}: {run.stderr[-200:]}")
        return run

    def reports(self) -> list[dict[str, Any]]:
        return list(json.loads(self.output.read_bytes())["files"])

    def require_complete(self) -> None:
        reports = self.reports()
        incomplete = [Path(report["path"]).name for report in reports if not report["complete"]]
        if incomplete or not reports:
            raise Failed(f"the check is not complete: {', '.join(incomplete[:3]) or 'no file'}")

    def steplint(self, *arguments: str | Path) -> Timing:
        """Rows that need the same command share its runs."""
        if arguments not in self.timings:
            timing = self.best(lambda: self.check("--no-cache", *arguments))
            self.require_complete()
            self.timings[arguments] = timing
        return self.timings[arguments]

    def program(self, name: str) -> str:
        if path := shutil.which(name, path=self.peers):
            return path
        raise Missing(f"`{name}` is not installed")

    def python_with(self, module: str) -> str:
        python = self.program("python3")
        if subprocess.run([python, "-c", f"import {module}"], capture_output=True).returncode != 0:
            raise Missing(f"the peers' Python has no `{module}`")
        return python

    def peer(self, command: Sequence[str | Path], statuses: Sequence[int] = (0, 1)) -> Run:
        run = measure(command, self.output)
        if run.status not in statuses or not self.output.stat().st_size:
            raise Failed(f"{os.path.basename(command[0])} exited with {run.status}: {run.stderr[-200:]}")
        return run

    def openbim(self, model: Model) -> Timing:
        program, schema = self.program("openbim-ifc"), self.find(model.schema)
        return self.best(lambda: self.peer([program, "validate", "--express", schema, self.file(model)]))

    def ifcopenshell(self, model: Model) -> Timing:
        python = self.python_with("ifcopenshell, pytest")
        return self.best(lambda: self.peer([python, "-m", "ifcopenshell.validate", "--rules", self.file(model)]))

    def open_cascade(self, model: Model) -> tuple[float, float]:
        """The best times to read and to import the file."""
        python = self.python_with("OCP")

        def once() -> tuple[float, float]:
            self.peer([python, Path(__file__).with_name("open_cascade.py"), self.file(model)], statuses=[0])
            read, imported = self.output.read_bytes().split()[-2:]
            return float(read), float(imported)

        times = self.repeat(once, lambda pair: pair[1])
        return min(read for read, _ in times), min(imported for _, imported in times)
