#!/usr/bin/env python3
"""Test that a real commit hook and a whole run agree on a new part, a copy and a rename.

It needs git and pre-commit on PATH, and works in temporary repositories.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

SCHEMA = Path(__file__).resolve().parent.parent / "testdata" / "gate" / "kit.exp"


def part(name: str) -> str:
    """Return a part that has sound bolts of its own, and the one fault that all parts share."""
    bolts = "".join(f"#{number}=BOLT('{name}-{number}',5.);\n" for number in range(2, 12))
    return (
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
        "FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\nFILE_SCHEMA(('KIT'));\nENDSEC;\n"
        f"DATA;\n#1=BOLT('M8',-40.);\n{bolts}ENDSEC;\nEND-ISO-10303-21;\n"
    )


class Repository:
    """A repository with two equal parts in its baseline, and the hook installed."""

    def __init__(self, folder: Path, steplint: str) -> None:
        self.root = folder / "work"
        self.root.mkdir()
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")} | {
            "GIT_CONFIG_NOSYSTEM": "1",
            "GIT_CONFIG_GLOBAL": os.devnull,
            "PRE_COMMIT_HOME": str(folder / "pre-commit"),
            "STEPLINT_CACHE_DIR": str(folder / "cache"),
        }
        hook = {
            "id": "steplint",
            "name": "steplint",
            "entry": f"{shlex.quote(steplint)} check --force-exclude",
            "language": "system",
            "files": r"\.stp$",
        }
        self.write(".pre-commit-config.yaml", json.dumps({"repos": [{"repo": "local", "hooks": [hook]}]}))
        self.write("steplint.toml", 'schema = "kit.exp"\nbaseline = "steplint-baseline.json"\n')
        self.write("kit.exp", SCHEMA.read_text(encoding="utf-8"))
        self.write("left.stp", part("bracket"))
        self.write("right.stp", part("bracket"))
        self.require("git", "init")
        self.require("git", "config", "user.name", "test")
        self.require("git", "config", "user.email", "test")
        self.require("pre-commit", "install")
        self.require(steplint, "baseline", "accept", ".")
        self.require("git", "add", ".")
        self.require("git", "commit", "-m", "Add two parts")

    def write(self, name: str, text: str) -> None:
        (self.root / name).write_text(text, encoding="utf-8")

    def run(self, *command: str) -> tuple[int, str]:
        done = subprocess.run(command, cwd=self.root, env=self.environment, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    def require(self, *command: str) -> None:
        status, output = self.run(*command)
        if status != 0:
            sys.exit(f"{shlex.join(command)} failed:\n{output}")


# Each change comes with the exit status that both the commit and the whole run must have.
CHANGES: list[tuple[str, Callable[[Repository], None], int]] = [
    ("a new part with a recorded fault", lambda repository: repository.write("new.stp", part("shaft")), 1),
    ("a copy of a recorded part", lambda repository: repository.write("copy.stp", part("bracket")), 1),
    ("a move of one of two similar parts", lambda repository: repository.require("git", "mv", "left.stp", "a.stp"), 0),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steplint", help="the binary to test")
    given: str = parser.parse_args().steplint
    steplint = str(Path(shutil.which(given) or given).resolve())
    failures = 0
    for name, change, expected in CHANGES:
        with tempfile.TemporaryDirectory() as folder:
            repository = Repository(Path(folder), steplint)
            change(repository)
            repository.require("git", "add", ".")
            hook, hook_output = repository.run("git", "commit", "-m", name)
            whole, whole_output = repository.run(steplint, "check")
        # A hook that was skipped, or that failed for another reason, proves nothing.
        is_right = hook == whole == expected and ("bolt.wr1" if expected else "Passed") in hook_output
        print(f"{name}: hook {hook}, whole run {whole}, expected {expected}")
        if not is_right:
            failures += 1
            print(hook_output, whole_output, sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
