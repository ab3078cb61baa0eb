"""Compare the differences that `score -v` and `verdicts` printed with those that are known."""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

SCORE_LINE = re.compile(r"(?P<file>.+?): \d+ differ: (?P<differences>.*)")
SCORE_TOTALS = re.compile(r".+: (?P<right>\d+)/(?P<all>\d+) files, .*")
VERDICT_LINE = re.compile(r"[^:]+: (?P<file>.+?): (?P<differences>.*)")
VERDICT_TOTALS = re.compile(r"[^:]+ (?P<right>\d+)/(?P<all>\d+)")


def known_differences(path: Path) -> Counter[str]:
    lines = (line.strip() for line in path.read_text(encoding="utf-8").splitlines())
    return Counter(line for line in lines if line and not line.startswith("#"))


def found_differences(suite: str, output: str) -> Counter[str]:
    """Print the suite's totals, and return its differences in the form of the known ones."""
    *lines, last = output.splitlines() or [""]
    if score := SCORE_TOTALS.fullmatch(last):
        pattern, groups = SCORE_LINE, [score]
    else:
        pattern, groups = (
            VERDICT_LINE,
            [match for each in last.split("; ") if (match := VERDICT_TOTALS.fullmatch(each))],
        )
    files = [match for line in lines if (match := pattern.fullmatch(line))]
    if not groups or len(files) != sum(int(group["all"]) - int(group["right"]) for group in groups):
        sys.exit(f"error: the output for {suite} is cut short or not understood:\n{output}")
    print(f"{suite}: {last.split(': ', 1)[-1]}")
    return Counter(f"{suite}: {file['file']}: {each}" for file in files for each in file["differences"].split("; "))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("known", type=Path, help="the list of known differences")
    parser.add_argument("scores", type=Path, help="a folder with the output for each suite, under the suite's name")
    arguments = parser.parse_args()
    outputs = sorted(path for path in arguments.scores.rglob("*") if path.is_file())
    if not outputs:
        sys.exit(f"error: no suite was scored in {arguments.scores}")
    known, found = known_differences(arguments.known), Counter[str]()
    for path in outputs:
        found += found_differences(path.relative_to(arguments.scores).as_posix(), path.read_text(encoding="utf-8"))
    for heading, lines in (("Not listed in", found - known), ("No longer found, so remove from", known - found)):
        if lines:
            print(f"\n{heading} {arguments.known}:", *sorted(lines.elements()), sep="\n")
    if found == known:
        print(f"No difference but the {known.total()} listed in {arguments.known}.")
    return int(found != known)


if __name__ == "__main__":
    sys.exit(main())
