#!/usr/bin/env python3
"""Test the native equivalents against the published functions that they replace.

The repository holds no published text, so this takes the functions from a folder of catalog schemas. It adds probe
entities to a temporary copy of each schema. A probe's rule calls one function, so its verdict shows the answer.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

NODES = 6
RANDOM_GRAPHS = 24
# At this depth every function, as written, exceeds the smallest `steps` budget that the ladder's file can have.
RUNGS = 1000
CONTEXTS = 200

# Each function has a probe entity, given here as its attributes and the rules that call the function.
PROBES = {
    "bag_to_set": (
        "members : BAG OF representation_item; size : INTEGER;",
        ["SIZEOF(bag_to_set(members)) = size"],
    ),
    "using_items": (
        "subject, other : representation_item; barred : SET OF representation_item;",
        ["other IN using_items(subject, barred)", "ODD(SIZEOF(using_items(subject, barred)))"],
    ),
    "using_representations": (
        "subjects : SET OF representation_item; holder : representation;",
        ["SIZEOF(QUERY(s <* subjects | holder IN using_representations(s))) > 0"],
    ),
    "item_in_context": (
        "subject : representation_item; contexts : SET OF representation_context;",
        ["SIZEOF(QUERY(c <* contexts | item_in_context(subject, c))) = 1"],
    ),
    "acyclic_product_category_relationship": (
        "subject : product_category_relationship; below : SET OF product_category;",
        ["acyclic_product_category_relationship(subject, below)"],
    ),
    "acyclic_product_definition_relationship": (
        "subject : product_definition_relationship; below : SET OF product_definition; kind : STRING;",
        ["acyclic_product_definition_relationship(subject, below, kind)"],
    ),
    "acyclic_mapped_representation": (
        "outer : SET OF representation; members : SET OF representation_item;",
        ["acyclic_mapped_representation(outer, members)"],
    ),
}

# These entities let any item use any other, and give the relationships of definitions a subtype to filter by.
GRAPH_ENTITIES = """
ENTITY graph_item SUBTYPE OF (representation_item); parts : LIST OF representation_item; END_ENTITY;
ENTITY graph_mapped_item SUBTYPE OF (mapped_item); parts : LIST OF representation_item; END_ENTITY;
ENTITY graph_link SUBTYPE OF (product_definition_relationship); END_ENTITY;
"""

# Each schema is listed with the functions that it lacks, or words in a way that has no native equivalent.
SCHEMAS: dict[str, set[str]] = {
    "ap203": set(),
    "ap203e2": {"acyclic_mapped_representation", "acyclic_product_category_relationship"},
    "ap214": set(),
    "ap242e2": {"acyclic_mapped_representation"},
    "ap242e2-corrected": {"acyclic_mapped_representation"},
    "ap242e4-corrected": {"acyclic_mapped_representation"},
}

# This native form shares no work between items, so it is quadratic on the ladder.
UNSHARED = {("ap242e2-corrected", "using_representations")}


def references(names: Iterable[int]) -> str:
    return f"({','.join(f'#{name}' for name in names)})"


class Data:
    """An exchange file under construction. Node n of its graph is an item, a category and a product definition."""

    def __init__(self, schema: str, functions: list[str], parts: list[list[int]]) -> None:
        self.schema, self.functions, self.parts = schema, functions, parts
        self.records: list[str] = []
        self.items = [self.add(f"GRAPH_ITEM('',{references(part + 1 for part in own)})") for own in parts]

    def add(self, record: str) -> int:
        self.records.append(record)
        return len(self.records)

    def probe(self, function: str, *values: object) -> None:
        if function in self.functions:
            self.add(f"PROBE_{function.upper()}({','.join(map(str, values))})")

    def edges(self) -> Iterator[tuple[int, int]]:
        return ((upper, lower) for upper, own in enumerate(self.parts) for lower in own)

    def contexts(self, count: int) -> list[int]:
        return [self.add("REPRESENTATION_CONTEXT('','')") for _ in range(count)]

    def representation(self, items: Iterable[int], context: int) -> int:
        return self.add(f"REPRESENTATION('',{references(items)},#{context})")

    def map_onto(self, node: int, representation: int) -> None:
        origin = self.add("GRAPH_ITEM('',())")
        source = self.add(f"REPRESENTATION_MAP(#{origin},#{representation})")
        parts = references(self.items[part] for part in self.parts[node])
        self.records[node] = f"GRAPH_MAPPED_ITEM('',#{source},#{origin},{parts})"

    def categories(self) -> tuple[list[int], list[int]]:
        """Return a category for each node and a relationship for each edge."""
        nodes = [self.add("PRODUCT_CATEGORY('','')") for _ in self.parts]
        return nodes, [
            self.add(f"PRODUCT_CATEGORY_RELATIONSHIP('','',#{nodes[a]},#{nodes[b]})") for a, b in self.edges()
        ]

    def definitions(self, entities: list[str]) -> tuple[list[int], list[int]]:
        """Return a definition for each node and a relationship for each edge, of each of the entities in turn."""
        application = self.add("APPLICATION_CONTEXT('')")
        context = self.add(f"PRODUCT_CONTEXT('',#{application},'')")
        product = self.add(f"PRODUCT('','','',(#{context}))")
        version = self.add(f"PRODUCT_DEFINITION_FORMATION('','',#{product})")
        view = self.add(f"PRODUCT_DEFINITION_CONTEXT('',#{application},'')")
        nodes = [self.add(f"PRODUCT_DEFINITION('','',#{version},#{view})") for _ in self.parts]
        return nodes, [
            self.add(f"{entities[index % len(entities)]}('','','',#{nodes[a]},#{nodes[b]})")
            for index, (a, b) in enumerate(self.edges())
        ]

    def text(self) -> str:
        records = "".join(f"#{name}={record};\n" for name, record in enumerate(self.records, 1))
        return (
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
            "FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');\n"
            f"FILE_SCHEMA(('{self.schema}'));\nENDSEC;\nDATA;\n{records}ENDSEC;\nEND-ISO-10303-21;\n"
        )


def small_graphs(chance: random.Random) -> Iterator[tuple[list[list[int]], bool]]:
    """Yield the parts of each node, and whether the graph may have a cycle."""
    yield [[], [0, 0], [0], [1, 2], [3], []], False
    yield [[], [0, 2], [1], [3], [2], []], True
    for index in range(RANDOM_GRAPHS):
        is_cyclic = index % 2 == 1
        choices = [range(NODES if is_cyclic else node) for node in range(NODES)]
        yield [chance.choices(each, k=chance.randrange(3)) if each else [] for each in choices], is_cyclic


def probe_everywhere(data: Data, is_cyclic: bool, chance: random.Random) -> None:
    # A query over this many contexts becomes a look-up, which is a second way into the native `item_in_context`.
    contexts = data.contexts(18)
    holders = [data.representation(chance.sample(data.items, 2), chance.choice(contexts[:2])) for _ in range(3)]
    for node in chance.sample(range(NODES), 2):
        data.map_onto(node, chance.choice(holders))
    for item in data.items:
        data.probe("bag_to_set", references(chance.choices(data.items, k=chance.randrange(4))), 2)
        for other in data.items:
            barred = chance.sample(data.items, chance.randrange(2))
            data.probe("using_items", f"#{item}", f"#{other}", references(barred))
        for holder in holders:
            data.probe("using_representations", references([item]), f"#{holder}")
            data.probe("acyclic_mapped_representation", references([holder]), references([item]))
        data.probe("item_in_context", f"#{item}", references(contexts[:1]))
        # An optimised count stops once it is decided, so it may miss a cycle that the full count would run into.
        if not is_cyclic:
            data.probe("item_in_context", f"#{item}", references(contexts))
    nodes, links = data.categories()
    for link in links:
        data.probe("acyclic_product_category_relationship", f"#{link}", references([chance.choice(nodes)]))
    entities = ["GRAPH_LINK", "PRODUCT_DEFINITION_RELATIONSHIP"]
    nodes, links = data.definitions(entities)
    for link in links:
        for entity in [*entities, "NO_SUCH_ENTITY"]:
            below = references([chance.choice(nodes)])
            data.probe("acyclic_product_definition_relationship", f"#{link}", below, f"'{data.schema}.{entity}'")


def ladder(schema: str, function: str) -> Data:
    """Build a graph in which both nodes of each rung use both nodes of the rung below, and probe it from the bottom."""
    parts = [[node // 2 * 2 - 2, node // 2 * 2 - 1] if node >= 2 else [] for node in range(2 * RUNGS)]
    data = Data(schema, [function], parts)
    bottom, top = data.items[0], data.items[-1]
    contexts = data.contexts(CONTEXTS)
    holder = data.representation([top], contexts[0])
    data.probe("using_items", f"#{bottom}", f"#{top}", "()")
    # No item of the ladder is in this representation, so the probe must ask about every one.
    elsewhere = data.representation([data.add("GRAPH_ITEM('',())")], contexts[0])
    data.probe("using_representations", references(data.items), f"#{elsewhere}")
    data.probe("item_in_context", f"#{bottom}", references(contexts))
    data.probe("acyclic_mapped_representation", references([holder]), references([bottom]))
    if function == "acyclic_product_category_relationship":
        nodes, links = data.categories()
        data.probe(function, f"#{links[0]}", references(nodes[:1]))
    if function == "acyclic_product_definition_relationship":
        nodes, links = data.definitions(["GRAPH_LINK"])
        data.probe(function, f"#{links[0]}", references(nodes[:1]), f"'{schema}.GRAPH_LINK'")
    return data


def with_probes(published: str, functions: list[str]) -> str:
    declarations = GRAPH_ENTITIES
    for function in functions:
        attributes, rules = PROBES[function]
        clauses = "".join(f"wr{number} : {rule};\n" for number, rule in enumerate(rules, 1))
        declarations += f"ENTITY probe_{function}; {attributes}\nWHERE\n{clauses}END_ENTITY;\n"
    end = published.upper().rindex("END_SCHEMA")
    return published[:end] + declarations + published[end:]


def edited(schema: str, function: str, pattern: str, replacement: str) -> str:
    """Replace the first match of the pattern in the text of one function."""
    found = re.search(rf"^\s*FUNCTION\s+{function}\b.*?END_FUNCTION", schema, re.I | re.M | re.S)
    text, count = re.subn(pattern, replacement, found[0] if found else "", count=1, flags=re.I)
    if not found or not count:
        sys.exit(f"error: found no `{pattern}` in a function named {function}")
    return schema[: found.start()] + text + schema[found.end() :]


@dataclass
class Runner:
    binary: Path
    folder: Path

    def check(self, schema: str, path: str, *options: str) -> list[dict[str, Any]]:
        (self.folder / "schema.exp").write_text(schema, encoding="latin-1")
        command = [str(self.binary), "check", path, "--schema", "schema.exp", "--select", "probe_*", *options]
        command += ["--no-cache", "--output-format", "json"]
        run = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        report = json.loads(run.stdout or "{}")
        if not report.get("files") or "failures" in report:
            sys.exit(f"error: steplint checked nothing:\n{run.stdout}{run.stderr}")
        files: list[dict[str, Any]] = report["files"]
        return files

    def check_both_ways(self, schema: str) -> tuple[list[dict[str, Any]], list[str]]:
        """Return the reports on the small graphs, and the files whose report changes under `--no-optimize`."""
        # As written, some functions go round a cycle until they reach this limit.
        options = ["--limit", "recursion=100"]
        optimised = self.check(schema, "small", *options)
        written = self.check(schema, "small", *options, "--no-optimize")
        return optimised, [a["path"] for a, b in zip(optimised, written, strict=True) if a != b]

    def finishes_ladder(self, schema: str) -> bool:
        # The budget is then only what the size of the file adds, which is enough for linear work.
        [file] = self.check(schema, "ladder.stp", "--limit", "steps=1")
        if not file["complete"] and not any("`steps`" in each["message"] for each in file["diagnostics"]):
            sys.exit(f"error: the ladder was not checked: {file['diagnostics'][:1]}")
        return bool(file["complete"])


def compare_answers(runner: Runner, schema: str, name: str, functions: list[str]) -> Iterator[str]:
    chance = random.Random(1)
    (runner.folder / "small").mkdir(exist_ok=True)
    probes: Counter[str] = Counter()
    for index, (parts, is_cyclic) in enumerate(small_graphs(chance)):
        data = Data(name, functions, parts)
        probe_everywhere(data, is_cyclic, chance)
        probes.update(record.partition("(")[0].lower() for record in data.records)
        (runner.folder / f"small/{index}.stp").write_text(data.text(), encoding="ascii")
    files, different = runner.check_both_ways(schema)
    if different:
        yield f"--no-optimize changes the findings in {', '.join(different)}"
    findings = Counter((each["rule"], each["code"]) for file in files for each in file["diagnostics"])
    for function in functions:
        rule = f"probe_{function}.wr1"
        if not 0 < findings[rule, "where"] < probes[f"probe_{function}"] - findings[rule, "not-evaluated"]:
            yield f"the probes of {function} do not get both answers"
        # A loop that skips its first member changes the function's answers, so the native form must not be used.
        if runner.check_both_ways(edited(schema, function, r"\b1\s+TO\b", "2 TO"))[1]:
            yield f"--no-optimize changes the findings when {function} is altered"


def confirm_native(runner: Runner, schema: str, name: str, function: str) -> Iterator[str]:
    # `using_items` is recognised only if the `bag_to_set` that it calls is understood, so its ladder tests both.
    caller = "using_items" if function == "bag_to_set" else function
    (runner.folder / "ladder.stp").write_text(ladder(name, caller).text(), encoding="ascii")
    if not runner.finishes_ladder(schema):
        yield f"the native form of {function} is not used"
    # The recogniser refuses a test of a real number, so with one that does nothing the ladder should fail.
    unknown = edited(schema, function, r"END_LOCAL\s*;", r"\g<0> IF SQRT(4.0) < 1.0 THEN RETURN (?); END_IF;")
    if runner.finishes_ladder(unknown):
        yield f"the ladder is too easy to show that the native form of {function} is used"


def confirm_listed(runner: Runner, path: Path) -> Iterator[str]:
    """Confirm that `--timings` lists each function that a schema has and that should be native."""
    published = path.read_text(encoding="latin-1")
    calls = []
    for function in PROBES:
        head = re.search(rf"^\s*FUNCTION\s+{function}\s*\(([^)]*)\)", published, re.I | re.M)
        # The one-parameter `acyclic_mapped_representation` of later schemas is another algorithm.
        if head and (";" in head[1] or not function.startswith("acyclic")):
            calls.append((function, ", ".join("?" * (head[1].count(";") + 1))))
    if not calls:
        return
    clauses = "".join(f"{function} : EXISTS({function}({arguments}));\n" for function, arguments in calls)
    end = published.upper().rindex("END_SCHEMA")
    schema = f"{published[:end]}ENTITY probe_all;\nWHERE\n{clauses}END_ENTITY;\n{published[end:]}"
    data = Data("ANY", [], [])
    data.add("PROBE_ALL()")
    (runner.folder / "schema.exp").write_text(schema, encoding="latin-1")
    (runner.folder / "all.stp").write_text(data.text(), encoding="ascii")
    command = [str(runner.binary), "check", "all.stp", "--schema", "schema.exp", "--select", "probe_*", "--timings"]
    run = subprocess.run(command, cwd=runner.folder, capture_output=True, text=True, check=False)
    listed = re.findall(r"^ +(\w+): ", run.stderr, re.M)
    yield from (f"--timings does not list {function} as native" for function, _ in calls if function not in listed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the steplint to test")
    parser.add_argument("catalog", type=Path, help="a folder with NAME.exp for each catalog entry")
    arguments = parser.parse_args()
    if not arguments.catalog.is_dir():
        print(f"Skipped: there is no {arguments.catalog}.")
        return 0
    status = 0
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(arguments.binary.resolve(), Path(folder))
        for path in sorted(arguments.catalog.glob("*.exp")):
            for fault in confirm_listed(runner, path):
                print(f"error: {path.stem}: {fault}", file=sys.stderr)
                status = 1
        for entry, left_out in SCHEMAS.items():
            published = (arguments.catalog / f"{entry}.exp").read_text(encoding="latin-1")
            name = re.findall(r"^\s*SCHEMA\s+(\w+)\s*[;']", published, re.M)[0].upper()
            functions = [function for function in PROBES if function not in left_out]
            schema = with_probes(published, functions)
            faults = list(compare_answers(runner, schema, name, functions))
            linear = [function for function in functions if (entry, function) not in UNSHARED]
            faults += [fault for function in linear for fault in confirm_native(runner, schema, name, function)]
            for fault in faults:
                print(f"error: {entry}: {fault}", file=sys.stderr)
                status = 1
            if not faults:
                print(f"{entry}: {len(functions)} functions run natively and give the same findings as written")
    return status


if __name__ == "__main__":
    sys.exit(main())
