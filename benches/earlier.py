#!/usr/bin/env python3
"""Check larger copies of some files with this build and an earlier one, and print the ratios as a Markdown table."""

import argparse
from pathlib import Path

from measure import MIB
from packs import check
from scale import scaled

# Memory is given as a multiple of the file's size, after this allowance for the process and the schema.
ALLOWANCE = 100 * MIB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a release build of the earlier steplint")
    parser.add_argument("schemas", type=Path, help="a folder with the files' schemas, and the tables that packs read")
    parser.add_argument("files", type=Path, nargs="+", help="the files to copy and check")
    parser.add_argument("--bin", type=Path, default=Path("target/release/steplint"), help="the steplint to measure")
    parser.add_argument("--copies", type=int, default=50, help="how many times larger each file is made")
    parser.add_argument("--runs", type=int, default=5, help="how often each check is run")
    parser.add_argument("--keep", type=Path, default=Path("target/benches"), help="where the larger files are kept")
    arguments = parser.parse_args()
    if min(arguments.copies, arguments.runs) < 1:
        parser.error("the numbers of copies and of runs must be at least 1")
    arguments.keep.mkdir(parents=True, exist_ok=True)

    print(
        "| file | MiB | earlier, s | now, s | times as fast | with the profile ÷ earlier without "
        "| peak MiB | above 100 MiB ÷ file | the same with the profile |"
    )
    print("| --- |" + " ---: |" * 8)
    for original in arguments.files:
        path = scaled(original, arguments.copies, arguments.keep)
        size = path.stat().st_size
        options = ["check", "--no-cache", "--output-format", "json", "--schema-path", arguments.schemas, path]
        old, new = [arguments.earlier.resolve(), *options], [arguments.bin.resolve(), *options]
        # The three take turns, so that a busy spell of the machine slows them all.
        rounds = [(check(old), check(new), check([*new, "--profile", "exchange"])) for _ in range(arguments.runs)]
        before, now, profiled = (min(runs) for runs in zip(*rounds, strict=True))
        print(
            f"| {arguments.copies} x {original.stem} | {size / MIB:.0f} | {before.seconds:.2f} | {now.seconds:.2f} "
            f"| {before.seconds / now.seconds:.2f} | {profiled.seconds / before.seconds:.2f} "
            f"| {now.peak_bytes / MIB:.0f} | {(now.peak_bytes - ALLOWANCE) / size:.2f} "
            f"| {(profiled.peak_bytes - ALLOWANCE) / size:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
