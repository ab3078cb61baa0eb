"""Time the language server from a one-value edit to its diagnostics, and watch its memory. Needs Linux or macOS.

python benches/editor.py target/release/steplint model.ifc --copies 10 --schema-path schemas
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scale import scaled

MIB = 1 << 20
COLD_RUNS = 3
LINE_END = re.compile(r"\r\n|\r|\n")

Settings = Mapping[str, str | Sequence[str]]


class Kind(NamedTuple):
    name: str
    pattern: re.Pattern[str]  # its group is the text that is replaced
    change: Callable[[str], str]


KINDS = (
    Kind("a number, same length", re.compile(r"[(,] *-?\d*(\d)\."), lambda digit: str(int(digit) % 9 + 1)),
    Kind("a number, longer", re.compile(r"[(,] *-?\d+\.\d*()"), lambda _: "1"),
    Kind("a string", re.compile(r"[(,] *'[\w ]*()'[,)]"), lambda _: "x"),
    Kind("a reference", re.compile(r"[(,] *#(\d+)"), lambda name: str(int(name) + 1)),
)


class Place(NamedTuple):
    line: int
    column: int  # in UTF-16
    old: str


class Row(NamedTuple):
    kind: str
    seconds: float  # the median, from sending an edit to having read its diagnostics
    slow_seconds: float  # the 95th percentile
    processor_seconds: float | None  # the mean, on all threads of the server


class Result(NamedTuple):
    cold_seconds: float  # the median `check --no-cache`
    rows: list[Row]
    early_bytes: int  # resident after the first kind of edit
    late_bytes: int  # resident after all of them
    diagnostics: int  # of the file as it was opened


def measure_edits(binary: Path, data: Path, settings: Settings, edits: int) -> Result:
    """Make so many edits of each kind all over an unpacked exchange file, where every second one undoes the last.

    `settings` are keys of steplint.toml, with absolute paths.
    """
    text = _read(data)
    lines = LINE_END.split(text)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "steplint.toml"
        keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
        config.write_text("".join(keys), encoding="utf-8")
        cold = statistics.median(_cold_check(binary, data, config) for _ in range(COLD_RUNS))
        with subprocess.Popen([binary, "server"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            editor = _Editor(process, (Path(folder) / data.name).as_uri())
            diagnostics = editor.open(text)
            rows, resident = [], []
            for kind in KINDS:
                if places := _places(lines, kind.pattern, (edits + 1) // 2):
                    rows.append(_measure_kind(editor, process.pid, kind, places))
                    resident.append(_resident_bytes(process.pid))
    if not rows:
        raise ValueError("the file has no value to edit")
    return Result(cold, rows, resident[0], resident[-1], diagnostics)


def _measure_kind(editor: "_Editor", process: int, kind: Kind, places: Sequence[Place]) -> Row:
    before, seconds = _processor_seconds(process), []
    for line, column, old in places:
        new = kind.change(old)
        seconds += [editor.edit(line, column, len(old), new), editor.edit(line, column, len(new), old)]
    after = _processor_seconds(process)
    used = None if before is None or after is None else (after - before) / len(seconds)
    return Row(kind.name, statistics.median(seconds), sorted(seconds)[len(seconds) * 95 // 100], used)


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


def _places(lines: Sequence[str], pattern: re.Pattern[str], count: int) -> list[Place]:
    """A seeded draw over the lines that start an instance."""
    places = []
    for number in random.Random(1).choices(range(len(lines)), k=count * 200):
        line = lines[number]
        found = pattern.search(line) if line.startswith("#") else None
        if found and line.count("'", 0, found.start()) % 2 == 0:
            places.append(Place(number, len(line[: found.start(1)].encode("utf-16-le")) // 2, found[1]))
    return places[:count]


def _cold_check(binary: Path, data: Path, config: Path) -> float:
    command: list[str | Path] = [binary, "check", "--no-cache", "--output-format=short", "--config", config, data]
    started = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    seconds = time.perf_counter() - started
    # A file whose schema was not found is quick to check, and proves nothing.
    if done.returncode not in (0, 1):
        raise RuntimeError(f"the check of {data} is incomplete: {done.stderr.decode(errors='replace').strip()}")
    return seconds


def _processor_seconds(process: int) -> float | None:
    status = Path(f"/proc/{process}/stat")
    if not status.exists():
        return None
    user, system = status.read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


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
    parser.add_argument("--profile")
    parser.add_argument("--copies", type=int, default=1, help="edit a file of so many renumbered copies")
    parser.add_argument("--edits", type=int, default=200, help="of each kind")
    arguments = parser.parse_args()
    given = {key: getattr(arguments, key.replace("-", "_")) for key in ("schema", "schema-path", "rules", "profile")}
    settings = {key: value for key, value in given.items() if value}
    with tempfile.TemporaryDirectory() as folder:
        data = scaled(arguments.data, arguments.copies, Path(folder))
        size, result = data.stat().st_size, measure_edits(arguments.binary, data, settings, arguments.edits)
    print(
        f"{arguments.copies} x {arguments.data.name}: {size / 1e6:.1f} MB, {result.diagnostics} diagnostics,"
        f" cold check {result.cold_seconds * 1000:.0f} ms\n"
    )
    print("| edit | median | 95% within | processor time | of a cold check |\n| --- | --- | --- | --- | --- |")
    for row in result.rows:
        times = (row.seconds, row.slow_seconds, row.processor_seconds)
        cells = " | ".join("" if seconds is None else f"{seconds * 1000:.1f} ms" for seconds in times)
        print(f"| {row.kind} | {cells} | {row.seconds / result.cold_seconds:.3f} |")
    print(
        f"\nmemory after all edits / after the first kind: {result.late_bytes / result.early_bytes:.3f}"
        f" ({result.late_bytes / MIB:.1f} MiB / {result.early_bytes / MIB:.1f} MiB)"
    )


if __name__ == "__main__":
    main()
