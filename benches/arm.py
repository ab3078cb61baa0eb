#!/usr/bin/env python3
"""Check generated requirement files with and without `--arm`, and print the ratios as a Markdown table.

Exits 1 if a check finds an error, or if `--arm` more than doubles its time or its peak memory.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import MIB, Run, measure

ARM = "requirement_management_arm"
SIZES = (1_000, 10_000, 100_000)
LARGEST_RATIO = 2.0
# Requirements form a tree, in which each is traced from its parent.
CHILDREN = 5
# The names below FIRST are shared, and each requirement takes a block of names after them.
FIRST = 100
BLOCK = 20

OPENING = """\
ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('Generated requirements'),'2;1');
FILE_NAME('requirements.stp','2026-03-02T10:30:00',(''),(''),'','','');
FILE_SCHEMA(('REQUIREMENT_MANAGEMENT_MIM'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('systems engineering');
#2=PRODUCT_CONTEXT('',#1,'');
#3=PRODUCT_DEFINITION_CONTEXT('requirement',#1,'concept');
#4=REPRESENTATION_CONTEXT('','text');
#5=PRODUCT('FERRY','harbour ferry',$,(#2));
#6=PRODUCT_DEFINITION_FORMATION('A',$,#5);
#7=PRODUCT('BRIEF','design brief',$,(#2));
#8=PRODUCT_RELATED_PRODUCT_CATEGORY('document',$,(#7));
#9=PRODUCT_DEFINITION_FORMATION('1',$,#7);
"""


def requirement(index: int) -> Iterator[str]:
    """One requirement with its version, view, text, assignment and source, and the trace from its parent."""
    at = FIRST + index * BLOCK
    view = at + 2
    yield f"#{at}=PRODUCT('R-{index}','load case {index}',$,(#2));"
    yield f"#{at + 1}=PRODUCT_DEFINITION_FORMATION('1',$,#{at});"
    yield f"#{view}=PRODUCT_DEFINITION('R-{index}/1',$,#{at + 1},#3);"
    yield f"#{at + 3}=PROPERTY_DEFINITION('text',$,#{view});"
    yield f"#{at + 4}=DESCRIPTIVE_REPRESENTATION_ITEM('text','The deck shall bear load case {index}.');"
    yield f"#{at + 5}=REPRESENTATION('',(#{at + 4}),#4);"
    yield f"#{at + 6}=PROPERTY_DEFINITION_REPRESENTATION(#{at + 3},#{at + 5});"
    yield f"#{at + 7}=REQUIREMENT_ASSIGNMENT('',$,'',$);"
    yield f"#{at + 8}=ID_ATTRIBUTE('A-{index}',#{at + 7});"
    yield f"#{at + 9}=ASSIGNED_REQUIREMENT(#{at + 7},(#{view}));"
    yield f"#{at + 10}=REQUIREMENT_ASSIGNED_OBJECT(#{at + 7},(#6));"
    yield f"#{at + 11}=REQUIREMENT_SOURCE('',$);"
    yield f"#{at + 12}=ID_ATTRIBUTE('S-{index}',#{at + 11});"
    yield f"#{at + 13}=SOURCED_REQUIREMENT(#{at + 11},(#{view}));"
    yield f"#{at + 14}=SOURCE_FOR_REQUIREMENT(#{at + 11},(#9));"
    if index:
        parent = FIRST + (index - 1) // CHILDREN * BLOCK + 2
        trace = f"'T-{index}','tracing relationship',$,#{parent},#{view}"
        yield f"#{at + 15}=REQUIREMENT_VIEW_DEFINITION_RELATIONSHIP({trace});"


def write(path: Path, count: int) -> None:
    with path.open("w") as file:
        file.write(OPENING)
        for index in range(count):
            file.writelines(f"{line}\n" for line in requirement(index))
        # One category lists every requirement, which is slow for a view that searches the list for each product.
        products = ",\n".join(f"#{FIRST + index * BLOCK}" for index in range(count))
        file.write(f"#10=PRODUCT_RELATED_PRODUCT_CATEGORY('requirement',$,({products}));\n")
        file.write("ENDSEC;\nEND-ISO-10303-21;\n")


def check(binary: Path, path: Path, *options: str) -> Run:
    output = path.with_suffix(".txt")
    run = measure([binary, "check", "--no-cache", *options, path], output)
    if run.status != 0:
        sys.exit(f"{' '.join([path.name, *options])} exits with {run.status}:\n{output.read_text()[:2000]}{run.stderr}")
    return run


def compare(binary: Path, path: Path, runs: int) -> tuple[Run, Run]:
    """The quickest run of each kind. The two take turns, so that a busy spell of the machine slows both."""
    plain, viewed = zip(*((check(binary, path), check(binary, path, "--arm", ARM)) for _ in range(runs)), strict=True)
    return min(plain), min(viewed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=Path("target/release/steplint"), help="the steplint to measure")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="the numbers of requirements")
    parser.add_argument("--runs", type=int, default=3, help="how often each check is run")
    arguments = parser.parse_args()
    if min(*arguments.sizes, arguments.runs) < 1:
        parser.error("the sizes and the number of runs must be at least 1")

    print("| requirements | MiB of text | seconds | with `--arm` | ratio | peak MiB | with `--arm` | ratio |")
    print("|" + " ---: |" * 8)
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for count in arguments.sizes:
            path = Path(folder, f"requirements{count}.stp")
            write(path, count)
            plain, viewed = compare(arguments.bin.resolve(), path, arguments.runs)
            time, memory = viewed.seconds / plain.seconds, viewed.peak_bytes / plain.peak_bytes
            worst = max(worst, time, memory)
            print(
                f"| {count:,} | {path.stat().st_size / MIB:.1f} "
                f"| {plain.seconds:.3f} | {viewed.seconds:.3f} | {time:.2f} "
                f"| {plain.peak_bytes / MIB:.0f} | {viewed.peak_bytes / MIB:.0f} | {memory:.2f} |",
                flush=True,
            )
    return int(worst > LARGEST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
