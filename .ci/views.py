#!/usr/bin/env python3
"""Compare `steplint view` with the twins of a suite.

Each `NAME.stp` of the folder has the options of its check in an `args:` comment, and its ARM view in
`twins/NAME.arm.p21`. The view must hold each object of the twin, and may hold more. Checked as a file of the ARM, it
must give the findings of the twin and of the case. Objects are compared by content, since their names are free.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

STRING = r"'(?:[^']|'')*'"
TOKEN = re.compile(rf"/\*.*?\*/|{STRING}|[#@]\d+|[\w.+-]+|\S", re.S)
REAL = re.compile(r"[+-]?\d+\.\d*(E[+-]?\d+)?")


def options(case: Path) -> list[str]:
    found = re.search(r"/\* args:(.*?)\*/", case.read_text(encoding="utf-8"), re.S)
    return shlex.split(found[1]) if found else []


def instances(text: str) -> dict[str, list[str]]:
    """Return the tokens of each instance, by its name."""
    tokens = [token for token in TOKEN.findall(text) if not token.startswith("/*")]
    found: dict[str, list[str]] = {}
    statement: list[str] = []
    for token in tokens[tokens.index("DATA") :]:
        if token != ";":
            statement.append(token)
            continue
        if statement[1:2] == ["="]:
            found[statement[0]] = statement[2:]
        statement = []
    return found


def content(name: str, data: dict[str, list[str]], above: tuple[str, ...] = ()) -> str:
    """Spell an object out, with what it refers to in the place of each reference."""
    if name in above:
        return f"^{len(above) - above.index(name)}"
    if name not in data:
        # A twin cannot say that a value is unknown, so it leaves the value out.
        return "$"

    def spelled(token: str) -> str:
        if token[0] in "#@":
            return content(token, data, (*above, name))
        return repr(float(token)) if REAL.fullmatch(token) else token

    return "".join(spelled(token) for token in data[name])


def findings(binary: Path, file: Path, arguments: list[str], folder: Path) -> Counter[str]:
    command = [str(binary), "check", "--no-cache", "--output-format", "json", *arguments, str(file)]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    diagnostics = json.loads(result.stdout)["files"][0]["diagnostics"]
    return Counter(f"{found['severity']}[{found['code']}] {found['rule'] or ''}".lower() for found in diagnostics)


def faults(binary: Path, case: Path, scratch: Path) -> Iterator[str]:
    twin = case.parent / "twins" / f"{case.stem}.arm.p21"
    if not twin.is_file():
        yield "it has no twin"
        return
    command = [str(binary), "view", *options(case), case.name]
    result = subprocess.run(command, cwd=case.parent, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        yield f"`view` exits {result.returncode}: {result.stderr.strip()}"
        return
    held, wanted = instances(result.stdout), instances(twin.read_text(encoding="utf-8"))
    left = Counter(content(name, held) for name in held)
    for name, tokens in wanted.items():
        left[content(name, wanted)] -= 1
        if left[content(name, wanted)] < 0:
            yield f"the view lacks {name}={''.join(tokens)}; its {name} is {''.join(held.get(name, ['absent']))}"
    view = scratch / twin.name
    view.write_text(result.stdout, encoding="utf-8")
    found = findings(binary, view, options(twin), twin.parent)
    for what, file in [("twin", twin), ("case", case)]:
        expected = findings(binary, file, options(file), file.parent)
        yield from (f"only the view has {finding}, and not the {what}" for finding in (found - expected).elements())
        yield from (f"only the {what} has {finding}, and not the view" for finding in (expected - found).elements())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path, help="a folder of cases, with a folder `twins` in it")
    parser.add_argument("--bin", type=Path, default=Path("target/release/steplint"), help="the steplint to run")
    arguments = parser.parse_args()
    cases = sorted(arguments.suite.resolve().glob("*.stp"))
    failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases:
            found = list(faults(arguments.bin.resolve(), case, Path(scratch)))
            failed += bool(found)
            for fault in found:
                print(f"{case.name}: {fault}")
    print(f"{len(cases) - failed} of {len(cases)} views agree with their twins")
    return int(failed > 0 or not cases)


if __name__ == "__main__":
    sys.exit(main())
