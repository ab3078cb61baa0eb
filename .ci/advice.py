#!/usr/bin/env python3
"""Test that the advice names rules that exist.

The repository holds no published text, so this reads a folder of catalog schemas, and the built-in schemas. Each exact
name in an entry must be a rule of some schema, and the entry's `mentions` must hold for at least one of its rules.
"""

import argparse
import re
import sys
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

RULES = Path(__file__).resolve().parent.parent / "rules"
STRING_OR_REMARK = re.compile(r"('[^']*')|\(\*.*?\*\)|--[^\n]*", re.S)
DECLARATION = re.compile(r"\b(entity|type|rule|subtype_constraint)\s+(\w+)(.*?)\bend_\1\b", re.S)
SECTION = re.compile(r"\s*(inverse|unique|where)\b")


def normalized(text: str) -> str:
    return "".join(text.lower().split())


def clauses(schema: Path) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each rule."""
    text = STRING_OR_REMARK.sub(lambda found: found[1] or " ", schema.read_text(encoding="latin-1").lower())
    for _, owner, body in DECLARATION.findall(text):
        yield owner, normalized(body)
        position = 0
        for statement in re.findall(r"(?:'[^']*'|[^';])+", body):
            if section := SECTION.match(statement):
                position, statement = 1, statement[section.end() :]
            if position:
                label = re.match(r"\s*(?:self\\\w+\.)?(\w+)\s*:(?![=<])", statement)
                yield f"{owner}.{label[1] if label else position}", normalized(statement + ";")
                position += 1


def faults(catalog: Path) -> Iterator[str]:
    texts: defaultdict[str, set[str]] = defaultdict(set)
    for schema in [*catalog.glob("*.exp"), *RULES.rglob("*.exp")]:
        for name, clause in clauses(schema):
            texts[name].add(clause)
    for path in sorted(RULES.glob("advice/*.toml")):
        for entry in tomllib.loads(path.read_text(encoding="utf-8")).get("advice", []):
            names = [name for name in entry["rules"] if "*" not in name]
            yield from (f"{path.name}: no schema has the rule {name}" for name in names if name not in texts)
            mentions = [normalized(text) for text in entry.get("mentions", [])]
            named = [clause for name in names for clause in texts.get(name, ())]
            fits = any(all(text in clause for text in mentions) for clause in named)
            if named and names == entry["rules"] and not fits:
                yield f"{path.name}: no published text of {names[0]} mentions {entry['mentions']}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog", type=Path, help="a folder with NAME.exp for each catalog entry")
    catalog = parser.parse_args().catalog
    if not catalog.is_dir():
        print(f"Skipped: there is no {catalog}.")
        return 0
    errors = [f"error: {fault}\n" for fault in faults(catalog)]
    sys.stderr.writelines(errors)
    return 1 if errors else 0


if __name__ == "__main__":
    sys.exit(main())
