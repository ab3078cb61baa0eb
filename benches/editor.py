"""Time the language server from a one-value edit to its diagnostics, and watch its memory. Needs Linux or macOS.

python benches/editor.py target/release/steplint model.ifc --schema-path schemas
"""

import argparse
import json
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

MIB = 1 << 20
COLD_RUNS = 3
# A real number that is a value, up to where another decimal would go.
REAL = re.compile(r"[(,] *-?\d+\.\d*")

Settings = Mapping[str, str | Sequence[str]]


class Result(NamedTuple):
    cold_seconds: float  # the median `check --no-cache`
    edit_seconds: float  # the median, from sending an edit to having read its diagnostics
    slow_edit_seconds: float  # the 95th percentile
    early_bytes: int  # resident after a tenth of the edits
    late_bytes: int  # resident after all of them
    diagnostics: int  # of the file as it was opened

    @property
    def time_ratio(self) -> float:
        return self.edit_seconds / self.cold_seconds

    @property
    def memory_ratio(self) -> float:
        return self.late_bytes / self.early_bytes


def measure_edits(binary: Path, data: Path, settings: Settings, edits: int = 1000) -> Result:
    """Edit real numbers all over an unpacked exchange file, each by adding a decimal and then taking it off.

    `settings` are keys of steplint.toml, with absolute paths.
    """
    text = _read(data)
    places = _places(text, (edits + 1) // 2)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "steplint.toml"
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
        config.write_text("".join(lines), encoding="utf-8")
        cold = statistics.median(_cold_check(binary, data, config) for _ in range(COLD_RUNS))
        with subprocess.Popen([binary, "server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            editor = _Editor(process, (Path(folder) / data.name).as_uri())
            diagnostics = editor.open(text)
            seconds, early = [], 0
            for number in range(edits):
                line, column = places[number // 2]
                seconds.append(editor.edit(line, column, *((1, "") if number % 2 else (0, "1"))))
                if number == (edits - 1) // 10:
                    early = _resident_bytes(process.pid)
            late = _resident_bytes(process.pid)
    slow = sorted(seconds)[len(seconds) * 95 // 100]
    return Result(cold, statistics.median(seconds), slow, early, late, diagnostics)


class _Editor:
    def __init__(self, process: "subprocess.Popen[bytes]", uri: str) -> None:
        assert process.stdin and process.stdout
        self.input, self.output, self.uri, self.version = process.stdin, process.stdout, uri, 1
        self._send({"id": 1, "method": "initialize", "params": {"capabilities": {}}})
        self._receive()
        self._send({"method": "initialized", "params": {}})

    def open(self, text: str) -> int:
        document = {"uri": self.uri, "languageId": "step", "version": self.version, "text": text}
        self._send({"method": "textDocument/didOpen", "params": {"textDocument": document}})
        return self._await_diagnostics()[0]

    def edit(self, line: int, column: int, removed: int, added: str) -> float:
        self.version += 1
        start, end = {"line": line, "character": column}, {"line": line, "character": column + removed}
        params = {
            "textDocument": {"uri": self.uri, "version": self.version},
            "contentChanges": [{"range": {"start": start, "end": end}, "text": added}],
        }
        started = time.perf_counter()
        self._send({"method": "textDocument/didChange", "params": params})
        return self._await_diagnostics()[1] - started

    def _await_diagnostics(self) -> tuple[int, float]:
        """Their number, and the time at which they had been read but not yet decoded."""
        while True:
            body = self._receive()
            arrived = time.perf_counter()
            message = json.loads(body)
            if message.get("method") != "textDocument/publishDiagnostics":
                raise RuntimeError(f"the server said {message}")
            if message["params"]["version"] == self.version:
                return len(message["params"]["diagnostics"]), arrived

    def _send(self, message: dict[str, Any]) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.input.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.input.flush()

    def _receive(self) -> bytes:
        header = self.output.readline()
        if not header:
            raise RuntimeError("the server has ended")
        self.output.readline()
        return self.output.read(int(header.split(b":")[1]))


def _read(data: Path) -> str:
    content = data.read_bytes()
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _places(text: str, count: int) -> list[tuple[int, int]]:
    """Lines and UTF-16 columns, from a seeded draw over the lines that start an instance."""
    places = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text)):
        real = REAL.search(line) if line.startswith("#") else None
        if real and line.count("'", 0, real.start()) % 2 == 0:
            places.append((number, len(line[: real.end()].encode("utf-16-le")) // 2))
    if not places:
        raise ValueError("the file has no real number to edit")
    return random.Random(1).choices(places, k=count)


def _cold_check(binary: Path, data: Path, config: Path) -> float:
    command: list[str | Path] = [binary, "check", "--no-cache", "--output-format=short", "--config", config, data]
    started = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    seconds = time.perf_counter() - started
    # A file whose schema was not found is quick to check, and proves nothing.
    if done.returncode not in (0, 1):
        raise RuntimeError(f"the check of {data} is incomplete: {done.stderr.decode(errors='replace').strip()}")
    return seconds


def _resident_bytes(process: int) -> int:
    status = Path(f"/proc/{process}/status")
    if status.exists():
        return int(status.read_text().split("VmRSS:")[1].split()[0]) * 1024
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process)])) * 1024


def _absolute(name: str) -> str:
    """A schema or a pack may be given by its name instead of its path."""
    return str(Path(name).resolve()) if Path(name).exists() else name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--schema", type=_absolute)
    parser.add_argument("--schema-path", type=_absolute, action="append")
    parser.add_argument("--rules", type=_absolute, action="append")
    parser.add_argument("--edits", type=int, default=1000)
    arguments = parser.parse_args()
    given = {"schema": arguments.schema, "schema-path": arguments.schema_path, "rules": arguments.rules}
    settings = {key: value for key, value in given.items() if value}
    result = measure_edits(arguments.binary, arguments.data, settings, arguments.edits)
    print(f"{arguments.data.name}: {result.diagnostics} diagnostics, {arguments.edits} edits")
    print(
        f"edit / cold check: {result.time_ratio:.3f} ({result.edit_seconds * 1000:.1f} ms /"
        f" {result.cold_seconds * 1000:.1f} ms; 95% of edits within {result.slow_edit_seconds * 1000:.1f} ms)"
    )
    print(
        f"memory after all edits / after a tenth: {result.memory_ratio:.3f}"
        f" ({result.late_bytes / MIB:.1f} MiB / {result.early_bytes / MIB:.1f} MiB)"
    )


if __name__ == "__main__":
    main()
