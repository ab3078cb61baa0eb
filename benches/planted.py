#!/usr/bin/env python3
"""Plant one fault at a time in sound STEP files, and print the share of each kind that steplint catches.

A fault is caught if a rule of the shape pack gives an error. Faults go only into files that pass as they are.
"""

import argparse
import json
import shlex
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from faults import Kind, Plant, Site, change_angle, sites

from part21 import StepFile, step_files

SIZES = ["0.1 mm", "0.5 mm", "1 mm", "1%"]


class Planted(NamedTuple):
    kind: Kind
    size: str  # empty for a fault that has none
    original: Path
    instance: str


def check(command: list[str], paths: list[Path]) -> dict[Path, Any]:
    done = subprocess.run([*command, "--no-cache", "--output-format", "json", *paths], capture_output=True, text=True)
    if not done.stdout:
        raise SystemExit(done.stderr)
    return {Path(file["path"]).resolve(): file for file in json.loads(done.stdout)["files"]}


def errors(result: Any) -> list[str]:
    return [own["rule"] or own["code"] for own in result["diagnostics"] if own["severity"] == "error"]


def findings(result: Any) -> set[tuple[str, int]]:
    return {(own["rule"], own["instance"]) for own in result["diagnostics"] if (own["rule"] or "").startswith("shape_")}


def plant_all(files: list[Path], folder: Path, options: argparse.Namespace) -> Iterator[tuple[Path, Planted]]:
    """Each kind is spread evenly over the files that have a place for it."""
    places: dict[Kind, list[list[tuple[Plant, Site]]]] = defaultdict(list)
    for path in files:
        for kind, found in sites(StepFile(path)).items():
            places[kind].append(found)
    for number, (kind, by_file) in enumerate(sorted(places.items())):
        if options.only not in kind[1]:
            continue
        random = Random(f"{options.seed} {kind}")
        random.shuffle(by_file)
        rounds = zip_longest(*(random.sample(found, min(len(found), options.plants)) for found in by_file))
        for count, (plant, site) in enumerate(islice((own for row in rounds for own in row if own), options.plants)):
            size = SIZES[count % len(SIZES)]
            # A solid with one vertex has no diagonal to take a share of.
            size = "1 mm" if size == "1%" and not site.diagonal else size
            length = site.diagonal / 100 if size == "1%" else float(size.split()[0]) / site.millimetres
            plant(site, length, random)
            path = folder / f"{number}-{count}.stp"
            site.file.write(path)
            site.file.undo()
            has_size = kind[0] == 3 and plant is not change_angle
            yield path, Planted(kind, size if has_size else "", site.file.path, site.name)


def share(verdicts: list[bool]) -> str:
    return f"{sum(verdicts)} of {len(verdicts)} | {sum(verdicts) / len(verdicts):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="sound STEP files, or folders of them")
    parser.add_argument("--binary", default=str(Path(__file__).parent.parent / "target/release/steplint"))
    parser.add_argument("--flags", default="--profile exchange", help="for `steplint check` (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plants", type=int, default=40, help="of each kind, at most (default: %(default)s)")
    parser.add_argument("--largest", type=int, default=600_000, help="bytes of a file to plant in, at most")
    parser.add_argument("--only", default="", help="plant only the kinds whose names hold this text")
    parser.add_argument("--keep", type=Path, help="keep the planted files in this folder, and list those that pass")
    options = parser.parse_args()
    command = [options.binary, "check", *shlex.split(options.flags)]
    sound = check(command, step_files(options.paths))
    passed = [path for path, result in sound.items() if result["complete"] and not errors(result)]
    print(f"Sound files passed: {len(passed)} of {len(sound)}\n")
    for path in sorted(sound.keys() - set(passed)):
        print(f"- refused: {path.name}: {', '.join(sorted(set(errors(sound[path]))))}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        planted = dict(plant_all([path for path in passed if path.stat().st_size <= options.largest], folder, options))
        results = check([*command, "--select", "shape_*"], list(planted))
    by_kind, by_size, unseen = defaultdict(list), defaultdict(list), Counter[str]()
    for path, own in planted.items():
        is_caught = any(rule.startswith("shape_") for rule in errors(results[path]))
        by_kind[own.kind].append(is_caught)
        by_size[own.size].append(is_caught)
        unseen[own.size] += not is_caught and findings(results[path]) <= findings(sound[own.original])
        if options.keep and not is_caught:
            print(f"- missed: {path.name}: {own.kind[1]} {own.size} in {own.original.name} {own.instance}")
    print("\n| check | fault | caught | share |\n| --- | --- | --- | --- |")
    for (number, name), verdicts in by_kind.items():
        print(f"| {number} | {name} | {share(verdicts)} |")
    print("\n| size | caught | share | not even a warning |\n| --- | --- | --- | --- |")
    for size, verdicts in sorted(by_size.items()):
        print(f"| {size or 'none'} | {share(verdicts)} | {unseen[size]} |")


if __name__ == "__main__":
    main()
