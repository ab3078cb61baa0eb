#!/usr/bin/env python3
"""Compare steplint's `distance` with Open CASCADE's, for each kind of curve and surface in some STEP files.

Open CASCADE reads each curve or surface itself. Where its projection gives a greater distance than steplint, a grid
search over its own points of that geometry decides whether it has missed the nearest point.
"""

import argparse
import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice, product, zip_longest
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from faults import anyhow, plus
from OCP.GeomAPI import GeomAPI_ProjectPointOnCurve, GeomAPI_ProjectPointOnSurf
from OCP.gp import gp_Pnt
from OCP.Message import Message
from OCP.STEPControl import STEPControl_Reader
from OCP.StepData import StepData_Factors
from OCP.StepToGeom import StepToGeom
from planted import check

from part21 import StepFile, Vector, step_files

RULES = """SCHEMA probes;
FUNCTION measured(probe : item_defined_transformation) : LIST OF GENERIC;
  IF probe.name = 'probe' THEN
    RETURN (['distance=' + FORMAT(distance(probe.transform_item_1, probe.transform_item_2), '24.15E')]);
  END_IF;
  RETURN (?);
END_FUNCTION;
RULE probes FOR (item_defined_transformation);
WHERE
  all: errors(item_defined_transformation, measured);
END_RULE;
END_SCHEMA;
"""
# How far from the geometry the points lie at most, in millimetres.
OFFSETS = [0.0, 0.01, 0.1, 1.0, 10.0]
# Distances that differ by less, in millimetres, need no second opinion.
AGREED = 1e-6
# Open CASCADE gives an endless range of parameters as one beyond this.
ENDLESS = 1e50

Ranges = list[tuple[float, float]]


class Probe(NamedTuple):
    kind: str
    geometry: Any
    point: Vector
    is_on: bool
    place: str


def ranges(geometry: Any) -> Ranges:
    if hasattr(geometry, "FirstParameter"):
        return [(geometry.FirstParameter(), geometry.LastParameter())]
    first_u, last_u, first_v, last_v = geometry.Bounds()
    return [(first_u, last_u), (first_v, last_v)]


def within(limits: Ranges, reach: float) -> Ranges:
    return [(low, high) if high < ENDLESS else (-reach, reach) for low, high in limits]


def projected(geometry: Any, point: Any) -> float:
    """A projection finds only feet at right angles, so ends and borders are measured too."""
    limits = ranges(geometry)
    ends = [[end for end in own if abs(end) < ENDLESS] for own in limits]
    if len(limits) == 1:
        projection = GeomAPI_ProjectPointOnCurve(point, geometry)
        others = [geometry.Value(end).Distance(point) for end in ends[0]]
    else:
        projection = GeomAPI_ProjectPointOnSurf(point, geometry)
        borders = [*map(geometry.UIso, ends[0]), *map(geometry.VIso, ends[1])]
        others = [projected(border, point) for border in borders]
    return float(min([*others, projection.LowerDistance() if projection.NbPoints() else math.inf]))


def searched(geometry: Any, point: Any) -> float:
    """The least distance on a grid, which is made finer and finer round each of its best points."""
    limits = within(ranges(geometry), 200 if len(ranges(geometry)) == 2 else 20)

    def grid(box: Ranges, count: int) -> list[tuple[float, Vector]]:
        lines = [[low + (high - low) * step / count for step in range(count + 1)] for low, high in box]
        return sorted((geometry.Value(*at).Distance(point), at) for at in product(*lines))

    def refined(best: tuple[float, Vector]) -> float:
        share = 1 / 40
        for _ in range(300):
            reaches = zip(best[1], limits, [(high - low) * share for low, high in limits], strict=True)
            found = grid([(max(low, at - reach), min(high, at + reach)) for at, (low, high), reach in reaches], 6)[0]
            best, share = (found, share) if found[0] < best[0] - 1e-12 else (best, share / 2)
            if share < 1e-12:
                break
        return best[0]

    return min(map(refined, grid(limits, 80 if len(limits) == 2 else 2000)[:6]))


def geometry_of(file: StepFile) -> Iterator[str]:
    for holder, position in [("EDGE_CURVE", 3), ("ADVANCED_FACE", 2)]:
        for name in file.all(holder):
            name = file[name][position]
            while file[name].keyword in ("SURFACE_CURVE", "SEAM_CURVE", "TRIMMED_CURVE"):
                name = file[name][1]
            yield name


def builder(file: StepFile) -> Callable[[str], Any]:
    """Lengths stay in the file's unit."""
    reader, factors = STEPControl_Reader(), StepData_Factors()
    reader.ReadFile(str(file.path))
    factors.InitializeFactors(1.0, file.radians, 1.0)
    numbers = {name: number for number, name in enumerate(file.texts, 1)}

    def build(name: str) -> Any:
        is_surface = "surface" in file.kind(name) or file.kind(name) == "plane"
        make = StepToGeom.MakeSurface_s if is_surface else StepToGeom.MakeCurve_s
        return make(reader.StepModel().Value(numbers[name]), factors)

    return build


def sample(paths: list[Path], count: int, random: Random) -> dict[StepFile, list[str]]:
    """So many of each kind, spread evenly over the files in millimetres that have it."""
    by_kind: dict[str, dict[StepFile, list[tuple[StepFile, str]]]] = defaultdict(lambda: defaultdict(list))
    for file in map(StepFile, random.sample(paths, len(paths))):
        if file.millimetres(file.first_unit("LENGTH_UNIT")) == 1.0:
            for name in dict.fromkeys(geometry_of(file)):
                by_kind[file.kind(name)][file].append((file, name))
    chosen = defaultdict(list)
    for by_file in by_kind.values():
        rounds = zip_longest(*(random.sample(found, len(found)) for found in by_file.values()))
        for file, name in islice((own for row in rounds for own in row if own), count):
            chosen[file].append(name)
    return chosen


def add_probes(file: StepFile, names: list[str], random: Random) -> Iterator[tuple[int, Probe]]:
    build = builder(file)
    for name in names:
        geometry = build(name)
        for offset in OFFSETS * 2:
            start = geometry.Value(*(random.uniform(*own) for own in within(ranges(geometry), 3)))
            point = plus(start.Coord(), anyhow(random), offset)
            probe = file.add(
                f"ITEM_DEFINED_TRANSFORMATION('probe','',{file.add_vector('CARTESIAN_POINT', point)},{name})"
            )
            yield int(probe[1:]), Probe(file.kind(name), geometry, point, offset == 0, f"{file.path.name} {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="STEP files, or folders of them")
    parser.add_argument("--binary", default=str(Path(__file__).parent.parent / "target/release/steplint"))
    parser.add_argument("--schema-path", help="a folder of schemas, if they have not been fetched")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sample", type=int, default=40, help="of each kind, at most (default: %(default)s)")
    options = parser.parse_args()
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    random, probes = Random(options.seed), {}
    with tempfile.TemporaryDirectory() as scratch:
        rules = Path(scratch).resolve() / "probes.exp"
        rules.write_text(RULES)
        for number, (file, names) in enumerate(sample(step_files(options.paths), options.sample, random).items()):
            path = rules.with_name(f"{number}.stp")
            probes[path] = dict(add_probes(file, names, random))
            file.write(path)
        schemas = ["--schema-path", options.schema_path] if options.schema_path else []
        results = check([options.binary, "check", *schemas, "--rules", str(rules), "--select", "probes.*"], [*probes])
    rows: dict[str, list[tuple[bool, float, bool]]] = defaultdict(list)
    for path, expected in probes.items():
        found = (
            (own["instance"], re.search(r"distance=\s*([-+.\dE]+)", own["message"]))
            for own in results[path]["diagnostics"]
        )
        measured = {instance: float(number[1]) for instance, number in found if number}
        for instance, probe in expected.items():
            if instance not in measured:
                raise SystemExit(f"steplint gave no distance to {probe.place}: {results[path]['diagnostics'][:1]}")
            ours, point = measured[instance], gp_Pnt(*probe.point)
            theirs = least = projected(probe.geometry, point)
            if theirs > ours + AGREED:
                least = min(theirs, searched(probe.geometry, point))
            if abs(ours - least) > 100 * AGREED:
                print(f"- {probe.kind} {probe.place}, from {probe.point}: {ours}, but Open CASCADE has {least}")
            rows[probe.kind].append((probe.is_on, abs(ours - least), theirs > least + AGREED))
    print("\n| kind | points | worst on it, mm | worst off it, mm | missed by Open CASCADE's projection |")
    print("| --- " * 5 + "|")
    for kind, row in sorted(rows.items()):
        on, off = (max(difference for is_on, difference, _ in row if is_on == wanted) for wanted in (True, False))
        print(f"| {kind} | {len(row)} | {on:.0e} | {off:.0e} | {sum(own[2] for own in row)} |")


if __name__ == "__main__":
    main()
