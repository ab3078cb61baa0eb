#!/usr/bin/env python3
"""Run the cases of the `buildingsmart` pack against the published IFC schemas.

A case is named `CODE-pass*.ifc` or `CODE-fail*.ifc`. The findings of that code must stand exactly at the lines that
have a comment like `/* expect: CODE.label */`. Each code of the pack needs a case of both kinds.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CASE = re.compile(r"(?P<code>[A-Z]{3}\d{3})-(?P<kind>pass|fail).*\.ifc")


def codes() -> set[str]:
    texts = (path.read_text(encoding="utf-8") for path in (ROOT / "rules/packs/buildingsmart").glob("*.exp"))
    return {code for text in texts for code in re.findall(r"^RULE ([A-Z]{3}\d{3})", text, re.M)}


def expected(case: Path) -> set[tuple[int, str]]:
    lines = enumerate(case.read_text(encoding="utf-8").splitlines(), start=1)
    remarks = ((number, remark) for number, line in lines for remark in re.findall(r"/\* expect:(.*?)\*/", line))
    return {(number, rule.lower()) for number, remark in remarks for rule in re.findall(r"[\w.]+", remark)}


def differences(case: Path, diagnostics: list[dict[str, Any]]) -> Iterator[str]:
    name = CASE.fullmatch(case.name)
    if not name:
        yield "its name is not CODE-pass*.ifc or CODE-fail*.ifc"
        return
    wanted, found = expected(case), set()
    if bool(wanted) != (name["kind"] == "fail"):
        yield "a case expects findings if and only if it is named `fail`"
    for finding in diagnostics:
        rule = (finding["rule"] or "").lower()
        if finding["code"] == "not-evaluated" or (finding["code"] == "schema" and finding["severity"] == "error"):
            yield f"line {finding['line']}: {finding['message']}"
        elif rule.startswith(name["code"].lower()):
            found.add((finding["line"], rule))
    yield from (f"line {line}: missed {rule}" for line, rule in sorted(wanted - found))
    yield from (f"line {line}: extra {rule}" for line, rule in sorted(found - wanted))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steplint", type=Path, help="the binary to test")
    parser.add_argument("schemas", type=Path, help="a folder with the catalog's IFC schemas and tables")
    arguments = parser.parse_args()
    if not arguments.schemas.is_dir():
        print(f"Skipped: there is no {arguments.schemas}.")
        return 0
    cases = sorted((ROOT / "testdata/buildingsmart").rglob("*.ifc"))
    options = ["--no-cache", "--output-format", "json", "--rules", "buildingsmart", "--schema-path", arguments.schemas]
    run = subprocess.run([arguments.steplint, "check", *options, *cases], capture_output=True, text=True, check=False)
    if not run.stdout:
        sys.exit(f"error: steplint gave no report:\n{run.stderr}")
    reports = {Path(file["path"]).resolve(): file["diagnostics"] for file in json.loads(run.stdout)["files"]}
    faults = [f"{case.relative_to(ROOT)}: {each}" for case in cases for each in differences(case, reports[case])]
    present = {(name["code"], name["kind"]) for case in cases if (name := CASE.fullmatch(case.name))}
    needed = {(code, kind) for code in codes() for kind in ("pass", "fail")}
    faults += [f"there is no {code}-{kind}.ifc" for code, kind in sorted(needed - present)]
    print(*faults, f"{len(cases)} cases of {len(codes())} rules, {len(faults)} differences.", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
