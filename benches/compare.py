#!/usr/bin/env python3
"""Time steplint beside other tools, and print a Markdown table of the results against their targets.

These are found by name, at any depth below INPUTS:
  AC20-FZK-Haus.ifc, as1-oc-214.stp, nist_ctc_01_asme1_ap242-e1.stp, nist_ctc_02_asme1_ap242-e2.stp
  ifc4.exp, ap214.exp, ap242e4-corrected.exp
  the folders ifc/ and step/, whose schemas lie beside ifc4.exp

The peers are `openbim-ifc`, and a `python3` that has cadquery-ocp-novtk, ifcopenshell and pytest.
A row that lacks a peer or an input is skipped. The exit status is 1 if a row failed or missed what it must reach.
"""

import argparse
import math
import os
import platform
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import PATIENCE, Bench, Failed, Missing, Model, Timing
from measure import MIB, Run

ROOT = Path(__file__).resolve().parent.parent
HOUSE = Model("AC20-FZK-Haus", "AC20-FZK-Haus.ifc", "ifc4.exp")
AS1 = Model("as1-oc-214", "as1-oc-214.stp", "ap214.exp")
CTC_01 = Model("CTC-01", "nist_ctc_01_asme1_ap242-e1.stp", "ap242e4-corrected.exp")
CTC_02 = Model("CTC-02", "nist_ctc_02_asme1_ap242-e2.stp", "ap242e4-corrected.exp")
SCALED = (HOUSE, AS1, CTC_02)
# Names in FILE_SCHEMA that the schema path does not answer to, or not with the edition wanted.
ELSEWHERE = {
    "AP242_MANAGED": "ap242e4-corrected.exp",
    "CONFIGURATION_CONTROL_3D_DESIGN_ED2": "ap203e2.exp",
    "PACKAGING_DESIGN_MIM ": "ap210e2.exp",
}


class Result(NamedTuple):
    measured: str
    ratio: str
    must: tuple[str, bool] | None = None  # a target, and whether it was met
    aim: tuple[str, bool] | None = None


Row = tuple[str, Callable[[Bench], Result]]


def shown(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.2f} s"


def both(ours: Timing, name: str, theirs: Timing) -> str:
    own, other = (f"{shown(timing.seconds)}, {timing.peak_bytes / MIB:.0f} MiB" for timing in (ours, theirs))
    return f"{own}; {name} {other}"


def against_openbim(model: Model, bench: Bench) -> Result:
    theirs, ours = bench.openbim(model), bench.steplint(*bench.arguments(model))
    ratio = theirs.seconds / ours.seconds
    measured = both(ours, "openbim-ifc", theirs)
    return Result(measured, f"{ratio:.1f} times as fast", ("10 times", ratio >= 10), ("30 times", ratio >= 30))


def against_ifcopenshell(model: Model, bench: Bench) -> Result:
    theirs, ours = bench.ifcopenshell(model), bench.steplint(*bench.arguments(model))
    return Result(both(ours, "IfcOpenShell", theirs), f"{theirs.seconds / ours.seconds:.0f} times as fast")


def against_open_cascade(model: Model, bench: Bench) -> Result:
    (read, imported), ours = bench.open_cascade(model), bench.steplint(*bench.arguments(model)).seconds
    measured = f"{shown(ours)}; Open CASCADE reads in {shown(read)}, imports in {shown(imported)}"
    ratio = f"{ours / imported:.2f} of its import, {ours / read:.2f} of its read"
    within_import = ("its import", ours <= imported)
    if model == CTC_01:  # where loading the schema is most of the work
        return Result(measured, ratio, ("twice its import", ours <= 2 * imported), within_import)
    return Result(measured, ratio, within_import, ("its read", ours <= read))


def growth(model: Model, bench: Bench) -> Result:
    small, large = (bench.steplint(*bench.arguments(model.times(copies))).seconds for copies in (3, 30))
    ratio, measured = large / small, f"{shown(small)} to {shown(large)}"
    return Result(measured, f"{ratio:.1f} times the time", ("12 times", ratio <= 12), ("10 times", ratio <= 10))


def memory(model: Model, bench: Bench) -> Result:
    (seconds, peak), size = bench.steplint(*bench.arguments(model)), bench.file(model).stat().st_size
    beyond = (peak - 100 * MIB) / size
    return Result(
        f"{peak / MIB:.0f} MiB for a file of {size / MIB:.1f} MiB, complete in {shown(seconds)}",
        f"{beyond:.1f} times the file, plus 100 MiB" if beyond > 0 else "under 100 MiB",
        ("5 times, plus 100 MiB", beyond <= 5),
        ("3 times", beyond <= 3),
    )


def huge(model: Model, size: int, bench: Bench) -> Result:
    # Copies are longer than the original, by the digits of their instance names.
    copy_size = bench.file(model.times(30)).stat().st_size / 30
    return memory(model.times(math.ceil(size / copy_size)), bench)._replace(aim=None)


def threads(work: Model | str, bench: Bench) -> Result:
    arguments = bench.arguments(work) if isinstance(work, Model) else [*bench.schema_path(), bench.find(work)]

    def in_turns() -> list[float]:
        """So that a busy spell of the machine hits both alike."""
        return [bench.check("--no-cache", "--threads", count, *arguments).seconds for count in ("1", "2")]

    pairs = bench.repeat(in_turns, lambda pair: pair[0] + pair[1])
    bench.require_complete()
    one, two = map(min, zip(*pairs, strict=True))
    ratio, measured = one / two, f"{shown(one)} on one, {shown(two)} on two"
    return Result(measured, f"{ratio:.2f} times as fast", ("1.6 times", ratio >= 1.6), ("1.9 times", ratio >= 1.9))


def folder(bench: Bench) -> Result:
    """A file with no instances costs only its schema, so more of them add little if each schema is loaded once."""
    run = bench.check("--no-cache", *bench.schema_path(), bench.find("ifc/"))
    bench.require_complete()
    schemas = [report["schema"] for report in bench.reports() if report["schema"]]

    def empty_files(names: list[str]) -> float:
        empty = bench.work / f"empty-{len(names)}"
        shutil.rmtree(empty, ignore_errors=True)
        empty.mkdir()
        for number, name in enumerate(names):
            header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','2026-01-01T00:00:00',(''),(''),'','','');"
            text = f"ISO-10303-21;HEADER;{header}FILE_SCHEMA(('{name}'));ENDSEC;DATA;ENDSEC;END-ISO-10303-21;\n"
            (empty / f"{number}.ifc").write_text(text, encoding="ascii")
        return bench.steplint(*bench.schema_path(), *sorted(empty.iterdir())).seconds

    distinct = sorted(set(schemas))
    few, many = empty_files(distinct), empty_files(schemas)
    share = (many - few) / max(len(schemas) - len(distinct), 1) / (few / len(distinct))
    return Result(
        f"{len(schemas)} files in {shown(run.seconds)}. As many empty files {shown(many)}; "
        f"one for each of the {len(distinct)} schemas {shown(few)}",
        f"a further empty file costs {share:.0%} of a first",
        ("each schema loaded once, so under 25%", share < 0.25),
    )


def cached(bench: Bench) -> Result:
    arguments = [*bench.schema_path(), bench.find("step/")]

    def cold() -> Run:
        shutil.rmtree(bench.work / "cache", ignore_errors=True)
        return bench.check(*arguments)

    first = bench.best(cold).seconds
    complete = [report["complete"] for report in bench.reports()]
    output = bench.output.read_bytes()
    second = bench.best(lambda: bench.check(*arguments)).seconds
    if bench.output.read_bytes() != output:
        raise Failed("the second check gave other output")
    target = ("a tenth, or 100 ms", second <= max(first / 10, 0.1))
    measured = f"{shown(first)}, then {shown(second)}; {sum(complete)} of {len(complete)} files complete"
    return Result(measured, f"{second / first:.3f} of the first", target)


def unoptimized(bench: Bench) -> Result:
    files = [path for path in bench.below_inputs("*") if path.suffix.lower() in (".stp", ".step", ".p21", ".ifc")]
    schema_path = bench.schema_path()
    same, slow, unknown, different = 0, 0, 0, list[str]()
    for path in files:
        with path.open("rb") as file:
            header = file.read(1 << 16)
        other = next((schema for name, schema in ELSEWHERE.items() if name.encode() in header), None)
        schema: list[str | Path] = ["--schema", bench.find(other)] if other else schema_path
        bench.check("--no-cache", *schema, path)
        [optimized] = bench.reports()
        if optimized["schema"] is None:
            unknown += 1
        elif bench.check("--no-cache", "--no-optimize", *schema, path, timeout=60).timed_out:
            slow += 1
        elif bench.reports() == [optimized]:
            same += 1
        else:
            different.append(path.name)
    return Result(
        f"{same} files the same; {slow} past a minute; {unknown} with no schema at hand",
        f"{len(different)} differ {', '.join(different)}",
        ("none differs", same > 0 and not different),
    )


def rows(title: str, run: Callable[[Model, Bench], Result], *models: Model) -> list[Row]:
    return [(title.format(model.title), partial(run, model)) for model in models]


THIRTY = [model.times(30) for model in SCALED]
GROUPS: dict[str, list[Row]] = {
    "openbim": rows("{}", against_openbim, HOUSE, HOUSE.times(10)),
    "ifcopenshell": rows("{}", against_ifcopenshell, HOUSE),
    "cascade": rows("{}", against_open_cascade, CTC_02, AS1.times(10), CTC_01),
    "growth": rows("from 3 to 30 x {}", growth, *SCALED),
    "memory": rows("peak memory, {}", memory, *SCALED, *THIRTY),
    "threads": [*rows("threads, {}", threads, *THIRTY), ("threads, the IFC folder", partial(threads, "ifc/"))],
    "folder": [("the IFC folder in one call", folder)],
    "cache": [("a second check of the STEP folder", cached)],
    "huge": [("1 GB of IFC", partial(huge, HOUSE, 10**9)), ("250 MB of STEP", partial(huge, AS1, 250 * 10**6))],
    "no-optimize": [("findings with `--no-optimize`", unoptimized)],
}
SLOW = ("huge", "no-optimize")


def print_row(*cells: str) -> None:
    print("|", " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells), "|", flush=True)


def run_row(bench: Bench, title: str, run: Callable[[Bench], Result]) -> bool:
    """Print the row, and say whether nothing in it fell short."""
    try:
        result = run(bench)
    except (Missing, Failed) as error:
        print_row(title, f"{'skipped' if isinstance(error, Missing) else '**failed**'}: {error}", "", "", "")
        return isinstance(error, Missing)
    targets = (f"{each[0]}: {'met' if each[1] else '**missed**'}" if each else "" for each in (result.must, result.aim))
    print_row(title, result.measured, result.ratio, *targets)
    return result.must is None or result.must[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("inputs", type=Path, metavar="INPUTS")
    add("--binary", type=Path, default=ROOT / "target/release/steplint", help="default: the release build")
    add("--peers", action="append", metavar="DIR", help="a folder with the peers' programs; repeatable; default: PATH")
    add("--work", type=Path, default=ROOT / "target/benches", help="keeps the larger files; default: target/benches")
    add("--runs", type=int, default=5, help="take the best of so many runs; default: 5")
    add("--only", nargs="+", choices=GROUPS, metavar="ROWS", help=f"some of: {' '.join(GROUPS)}")
    add("--all", action="store_true", help=f"with the slow rows too: {' '.join(SLOW)}")
    options = parser.parse_args()
    if not options.inputs.is_dir():
        parser.error(f"{options.inputs} is no folder")
    if not options.binary.is_file():
        parser.error(f"there is no {options.binary}; run `cargo build --release`")
    options.work.mkdir(parents=True, exist_ok=True)
    peers = os.pathsep.join(options.peers) if options.peers else None
    bench = Bench(options.inputs.resolve(), options.binary.resolve(), peers, options.work.resolve(), options.runs)

    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start."
    )
    print(f"Times are the best of {options.runs} runs, or of as many as start in {PATIENCE} s; memory is the most.\n")
    print_row("work", "measured", "ratio", "must reach", "aim")
    print_row(*["---"] * 5)
    groups = options.only or [name for name in GROUPS if options.all or name not in SLOW]
    outcomes = [run_row(bench, title, run) for name in groups for title, run in GROUPS[name]]
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
