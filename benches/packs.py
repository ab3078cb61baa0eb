#!/usr/bin/env python3
"""Check a file and a larger copy of it with and without a pack, and print the ratios as a Markdown table.

Exits 1 if the pack more than doubles the time.
"""

import argparse
import sys
from pathlib import Path

from measure import MIB, Run, measure
from scale import scaled

LARGEST_RATIO = 2.0


def check(command: list[str | Path]) -> Run:
    run = measure(command)
    if run.status not in (0, 1):
        sys.exit(f"{' '.join(map(str, command))} exits with {run.status}:\n{run.stderr}")
    return run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the file to check, such as AC20-FZK-Haus.ifc")
    parser.add_argument("schemas", type=Path, help="a folder with its schema, and the tables that the pack reads")
    parser.add_argument("--bin", type=Path, default=Path("target/release/steplint"), help="the steplint to measure")
    parser.add_argument("--pack", default="buildingsmart", help="the value of --rules")
    parser.add_argument("--copies", type=int, default=30, help="how many times larger the second file is")
    parser.add_argument("--runs", type=int, default=7, help="how often each check is run")
    parser.add_argument("--keep", type=Path, default=Path("target/benches"), help="where the larger file is kept")
    arguments = parser.parse_args()
    if min(arguments.copies, arguments.runs) < 1:
        parser.error("the numbers of copies and of runs must be at least 1")
    arguments.keep.mkdir(parents=True, exist_ok=True)

    print("| file | MiB of text | seconds | with the pack | ratio | peak MiB | with the pack | ratio |")
    print("| --- |" + " ---: |" * 7)
    worst = 0.0
    for path in (arguments.file, scaled(arguments.file, arguments.copies, arguments.keep)):
        command = [arguments.bin.resolve(), "check", "--no-cache", "--schema-path", arguments.schemas, path]
        # The two take turns, so that a busy spell of the machine slows both.
        pairs = [(check(command), check([*command, "--rules", arguments.pack])) for _ in range(arguments.runs)]
        plain, packed = (min(runs) for runs in zip(*pairs, strict=True))
        worst = max(worst, packed.seconds / plain.seconds)
        print(
            f"| {path.name} | {path.stat().st_size / MIB:.1f} "
            f"| {plain.seconds:.3f} | {packed.seconds:.3f} | {packed.seconds / plain.seconds:.2f} "
            f"| {plain.peak_bytes / MIB:.0f} | {packed.peak_bytes / MIB:.0f} "
            f"| {packed.peak_bytes / plain.peak_bytes:.2f} |",
            flush=True,
        )
    return int(worst > LARGEST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
