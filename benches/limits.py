#!/usr/bin/env python3
"""Run steplint on hostile and oversized input, with its default limits, and print a Markdown table.

Each case gets 4 GiB of address space and 60 seconds. Exits 1 if any outcome is not the expected one. Linux only.
"""

import argparse
import gzip
import itertools
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import large_shapes as shapes
from measure import MIB, Run, measure

ADDRESS_SPACE = 4 << 30
SECONDS = 60
MANY = 100_000
# More output than this is not searched for the expected words.
SEARCHED = 1 << 20

Writer = Callable[[Path], object]


@dataclass
class Case:
    name: str
    write: Writer
    status: int
    words: str = ""
    options: tuple[str, ...] = ()
    output: str | None = None


def exchange(instances: Iterable[str], schema: str = "KIT", gap: str = "\n") -> Iterator[str]:
    yield f"ISO-10303-21;{gap}HEADER;FILE_DESCRIPTION((''),'2;1');"
    yield f"FILE_NAME('','2026-03-02T10:30:00',(''),(''),'','','');FILE_SCHEMA(('{schema}'));ENDSEC;{gap}DATA;{gap}"
    yield from (instance + gap for instance in instances)
    yield f"ENDSEC;{gap}END-ISO-10303-21;{gap}"


def save(path: Path, pieces: Iterable[str]) -> None:
    with path.open("w") as file:
        file.writelines(pieces)


def one_job() -> Iterable[str]:
    return ["#1=JOB(1,());"]


def jobs(rule: str, functions: str = "", data: Callable[[], Iterable[str]] = one_job, gap: str = "\n") -> Writer:
    """A schema of one entity with one rule, and a file of its instances."""

    def write(folder: Path) -> None:
        entity = f"ENTITY job; n : INTEGER; next : LIST OF job; WHERE wr1 : {rule}; END_ENTITY;"
        declare(folder, entity + functions)
        save(folder / "data.stp", exchange(data(), gap=gap))

    return write


def declare(folder: Path, declarations: str) -> None:
    (folder / "schemas").mkdir()
    (folder / "schemas/kit.exp").write_text(f"SCHEMA kit; {declarations} END_SCHEMA;")
    (folder / "steplint.toml").write_text('schema-path = ["schemas"]\n')


def running(body: str, data: Callable[[], Iterable[str]] = one_job) -> Writer:
    variables = "LOCAL text : STRING := 'ab'; many : LIST OF GENERIC := []; END_LOCAL;"
    return jobs("f(SELF, n)", f"FUNCTION f(j : job; n : INTEGER) : LOGICAL; {variables} {body} END_FUNCTION;", data)


def many_jobs(n: int = 1, count: int = MANY) -> Iterable[str]:
    return (f"#{name}=JOB({n},());" for name in range(1, count + 1))


def chain() -> Iterable[str]:
    yield from (f"#{name}=JOB(1,(#{name + 1}));" for name in range(1, MANY))
    yield f"#{MANY}=JOB(1,());"


def many_users() -> Iterable[str]:
    return (f"#{name}=JOB({name},(#1));" for name in range(1, MANY + 1))


def cycle() -> Iterable[str]:
    return ["#1=JOB(1,(#2));", "#2=JOB(1,(#1));"]


def ring() -> Iterable[str]:
    return (f"#{name}=JOB(1,(#{name % MANY + 1}));" for name in range(1, MANY + 1))


def ladder(rungs: int = 1000) -> Iterable[str]:
    for top in range(1, 3 * rungs, 3):
        yield f"#{top}=JOB(1,(#{top + 1},#{top + 2}));#{top + 1}=JOB(1,(#{top + 3}));#{top + 2}=JOB(1,(#{top + 3}));"
    yield f"#{3 * rungs + 1}=JOB(1,());"


def built_in(data: Callable[[], Iterable[str]]) -> Writer:
    return lambda folder: save(folder / "data.stp", exchange(data(), "PRODUCT_DESCRIPTION_AND_SUPPORT"))


def categories(last: int = MANY + 1) -> Iterable[str]:
    yield from (f"#{name}=PRODUCT_CATEGORY('c{name}',$);" for name in range(1, MANY + 2))
    for name in range(1, MANY + 1):
        yield f"#{2 * MANY + name}=PRODUCT_CATEGORY_RELATIONSHIP('','',#{name},#{name + 1 if name < MANY else last});"


def category_ladder(rungs: int = 1000) -> Iterable[str]:
    yield from (f"#{name}=PRODUCT_CATEGORY('c{name}',$);" for name in range(1, 3 * rungs + 2))
    for name, (upper, lower) in enumerate(diamonds(rungs), MANY):
        yield f"#{name}=PRODUCT_CATEGORY_RELATIONSHIP('','',#{upper},#{lower});"


def diamonds(rungs: int) -> Iterable[tuple[int, int]]:
    for top in range(1, 3 * rungs, 3):
        yield from [(top, top + 1), (top, top + 2), (top + 1, top + 3), (top + 2, top + 3)]


def assembly(edges: Iterable[tuple[int, int]], parts: int) -> Iterable[str]:
    base = 10 * MANY
    yield f"#{base}=APPLICATION_CONTEXT('');#{base + 1}=PRODUCT_CONTEXT('',#{base},'');"
    yield f"#{base + 2}=PRODUCT_DEFINITION_CONTEXT('',#{base},'');#{base + 3}=PRODUCT('p','','',(#{base + 1}));"
    yield f"#{base + 4}=PRODUCT_DEFINITION_FORMATION('1','',#{base + 3});"
    yield from (f"#{name}=PRODUCT_DEFINITION('{name}','',#{base + 4},#{base + 2});" for name in range(1, parts + 1))
    for name, (upper, lower) in enumerate(edges, 2 * base):
        yield f"#{name}=PRODUCT_DEFINITION_RELATIONSHIP('{name}','component','',#{upper},#{lower});"


def long_list(folder: Path) -> None:
    rules = "VALUE_UNIQUE(members); SIZEOF(QUERY(x <* members | NOT (x IN members))) = 0;"
    declare(folder, f"ENTITY pile; members : LIST OF UNIQUE INTEGER; WHERE {rules} END_ENTITY;")
    save(folder / "data.stp", exchange([f"#1=PILE(({','.join(map(str, range(1_000_000)))}));"]))


def repeated_list(folder: Path) -> None:
    rule = "SIZEOF(QUERY(x <* members | NOT (x IN members))) = 0;"
    declare(folder, f"ENTITY pile; members : LIST OF INTEGER; WHERE {rule} END_ENTITY;")
    save(folder / "data.stp", exchange([f"#1=PILE(({','.join('0' * 1_000_000)}));"]))


def one_line() -> Iterable[str]:
    yield from many_jobs(count=5_400_000)
    yield "#9999999=JOB(0,());"


def faulty_millions() -> Iterable[str]:
    return many_jobs(0, 5_000_000)


def sections() -> Iterable[str]:
    return (f"{job}ENDSEC;DATA;" for job in many_jobs(count=3_000_000))


def kit(declarations: Callable[[], str], data: Callable[[], Iterable[str]]) -> Writer:
    def write(folder: Path) -> None:
        declare(folder, declarations())
        save(folder / "data.stp", exchange(data()))

    return write


def each(pattern: str, count: int = MANY) -> str:
    """The pattern for each number, which it names as `{0}`, and the one before, `{1}`."""
    return "".join(pattern.format(n, n - 1) for n in range(1, count + 1))


def combinations() -> Iterable[str]:
    for name in range(1, 10 * MANY):
        yield f"#{name}=(A(){''.join(f'S{bit + 1:02}()' for bit in range(20) if name >> bit & 1)});"


def colliding_names() -> Iterable[str]:
    """Numbers whose hashes share their low bits under the fast, fixed hash of the crate rustc-hash."""
    inverse = pow(0xF1357AEA2E62A9C5, -1, 1 << 64)
    names = (((n >> 2 | n << 62) * inverse) % (1 << 64) for n in range(1, 4 * MANY))
    return (f"#{name}=JOB(1,());" for name in names if name < 1 << 63)


def usages() -> Iterable[str]:
    return ["#1=PART();", *(f"#{name}=USAGE({name},#1);" for name in range(2, MANY + 2))]


def permutations() -> Iterable[str]:
    orders = itertools.islice(itertools.permutations(range(9)), MANY)
    return (f"#{name}=ROW(({','.join(map(str, order))}));" for name, order in enumerate(orders, 1))


def many_entities() -> str:
    return each("ENTITY kind_of_part_{0}; END_ENTITY;", 2400)


def unknown_entities() -> Iterable[str]:
    return (f"#{name}=SORT_OF_ITEM_{name}();" for name in range(1, 40_001))


def wide_instance() -> Iterable[str]:
    return [f"#1=WIDE({','.join('1' * MANY)});"]


def wide_declarations() -> str:
    entity = f"ENTITY wide; {each('a{0} : INTEGER;')} WHERE {each('a{0} > 0;')} f(1); END_ENTITY;"
    variables = f"LOCAL {each('v{0} : INTEGER := n;')} END_LOCAL;"
    return f"{entity} FUNCTION f(n : INTEGER) : LOGICAL; {variables} RETURN (TRUE); END_FUNCTION;"


def type_chain() -> str:
    return f"TYPE t0 = INTEGER; END_TYPE; {each('TYPE t{0} = t{1}; END_TYPE;')} ENTITY e; n : t{MANY}; END_ENTITY;"


def oversized(folder: Path) -> None:
    with (folder / "data.stp").open("wb") as file:
        file.write(b"ISO-10303-21;")
        file.truncate(3 << 30)


def bomb(folder: Path) -> None:
    (folder / "data.stpZ").write_bytes(gzip.compress(b"ISO-10303-21;") + gzip.compress(b" " * (1 << 20)) * 8192)


def beside_a_good_file(prepare: Writer) -> Writer:
    return lambda folder: (jobs("n > 0")(folder), prepare(folder))


def odd_name(folder: Path) -> None:
    save(folder / os.fsdecode(b"caf\xe9.stp"), exchange(["#1=JOB(0,());"]))


def link_loop(folder: Path) -> None:
    (folder / "a.stp").symlink_to("b.stp")
    (folder / "b.stp").symlink_to("a.stp")
    (folder / "inside").symlink_to(".")


def unreadable(folder: Path) -> None:
    # Permissions would not stop root, but nobody can read the start of a process's memory.
    (folder / "locked.stp").symlink_to("/proc/self/mem")


def only(name: str, content: bytes) -> Writer:
    return lambda folder: (folder / name).write_bytes(content)


def limit(name: str, write: Writer, which: str) -> Case:
    return Case(name, write, 2, f"`{which}` limit")


def shape(name: str, data: Callable[[], Iterable[str]], status: int, words: str = "") -> Case:
    schema = Path(__file__).resolve().parent.parent / "testdata/cases/shape/solids.exp"
    options = ("--schema", str(schema), "--rules", "shape")
    return Case(f"shape: {name}", lambda at: save(at / "data.stp", exchange(data(), "SOLIDS")), status, words, options)


FOR_EVER = "REPEAT WHILE TRUE; ; END_REPEAT;"
ONWARD = "RETURN ((SIZEOF(j.next) = 0) OR f(j.next[1], n + 1));"
DEPTH = """FUNCTION depth(j : job) : INTEGER; LOCAL most : INTEGER := 0; END_LOCAL;
    REPEAT i := 1 TO SIZEOF(j.next);
      IF depth(j.next[i]) >= most THEN most := depth(j.next[i]) + 1; END_IF;
    END_REPEAT; RETURN (most); END_FUNCTION;"""
FIVE_DEPTHS = "".join(DEPTH.replace("depth", f"depth{n}") for n in range(5))
FIVE_RULES = ";".join(f"depth{n}(SELF) >= 0" for n in range(5))
BELOW = """FUNCTION below(j : job) : SET OF job; LOCAL found : SET OF job := [j]; END_LOCAL;
    REPEAT i := 1 TO SIZEOF(j.next); found := found + below(j.next[i]); END_REPEAT; RETURN (found); END_FUNCTION;"""
COPY = """FUNCTION copy(j : job) : job; LOCAL n : INTEGER := 1; END_LOCAL;
    REPEAT i := 1 TO SIZEOF(j.next); n := n * copy(j.next[i]).n; END_REPEAT; RETURN (job(n, [])); END_FUNCTION;"""
FAR = f"""FUNCTION far(j : job) : LOGICAL; RETURN (f(j, 0)); END_FUNCTION;
    FUNCTION f(j : job; n : INTEGER) : LOGICAL; {ONWARD} END_FUNCTION;"""
LENGTH = """FUNCTION length_of(j : job) : INTEGER; LOCAL n : INTEGER := 1; END_LOCAL;
    REPEAT WHILE SIZEOF(j.next) > 0; j := j.next[1]; n := n + 1; END_REPEAT; RETURN (n); END_FUNCTION;"""
ALL_LONG = "RULE long FOR (job); WHERE wr1 : SIZEOF(QUERY(j <* job | length_of(j) = 0)) = 0; END_RULE;"
ALL_POSITIVE = "RULE positive FOR (job); WHERE wr1 : SIZEOF(QUERY(j <* job | j.n = 0)) = 0; END_RULE;"
ALONE = "SIZEOF(QUERY(other <* USEDIN(next[1], 'KIT.JOB.NEXT') | other.n = n)) = 1"
FRESH = """FUNCTION fresh(j : job; seen : SET OF job) : LOGICAL; IF j IN seen THEN RETURN (FALSE); END_IF;
    RETURN ((SIZEOF(j.next) = 0) OR fresh(j.next[1], seen + j)); END_FUNCTION;"""
HOARD = "REPEAT i := 1 TO 1000000; many := many + i; END_REPEAT; RETURN (f(j, n + 1) AND (SIZEOF(many) > 0));"
SUBTYPES = "ENTITY a; END_ENTITY;" + each("ENTITY s{0:02} SUBTYPE OF (a); END_ENTITY;", 20)
UNIQUE_ROWS = "ENTITY row; members : LIST OF INTEGER; UNIQUE members; END_ENTITY;"
USAGES = """ENTITY part; END_ENTITY; ENTITY usage; n : INTEGER; used : part; WHERE fits(SELF); END_ENTITY;
    FUNCTION fits(u : usage) : LOGICAL; LOCAL most : INTEGER := 0; users : BAG OF usage; END_LOCAL;
    users := USEDIN(u.used, 'KIT.USAGE.USED');
    REPEAT i := 1 TO SIZEOF(users); IF users[i].n > most THEN most := users[i].n; END_IF; END_REPEAT;
    RETURN (u.n <= most); END_FUNCTION;"""
JSON = ("--output-format", "json")

CASES = [
    limit("a file of 3 GiB", oversized, "file-size"),
    limit("8 GiB after unpacking", bomb, "unpacked-size"),
    limit("lists 1,000,000 deep", jobs("TRUE", data=lambda: [f"#1=JOB(1,{'(' * 10**6}{')' * 10**6});"]), "nesting"),
    limit("an expression 100,000 deep", jobs(f"{'(' * MANY}n > 0{')' * MANY}"), "nesting"),
    limit("recursion without end", running("RETURN (f(j, n + 1));"), "recursion"),
    limit("`REPEAT WHILE TRUE`", running(FOR_EVER), "steps"),
    limit("`REPEAT WHILE TRUE` on 100,000 instances", running(FOR_EVER, many_jobs), "steps"),
    limit("`[0 : 2000000000]`", jobs("SIZEOF([0 : 2000000000]) > 0"), "memory"),
    limit("a string that doubles", running("REPEAT WHILE TRUE; text := text + text; END_REPEAT;"), "memory"),
    limit("a list that grows for ever", running("REPEAT WHILE TRUE; many := many + n; END_REPEAT;"), "memory"),
    Case("recursion that keeps a long list in each call", running(HOARD), 2, " limit"),
    Case("a function round a cycle", jobs("depth(SELF) > 0", DEPTH, cycle), 2, "for ever"),
    limit("a function round a cycle, passing a counter", running(ONWARD, cycle), "recursion"),
    Case("a function round a cycle of 100,000, on every link", jobs("depth(SELF) > 0", DEPTH, ring), 2, "for ever"),
    Case("a function along a chain of 100,000, on every link", jobs("depth(SELF) < 99999", DEPTH, chain), 1, "job.wr1"),
    Case("that chain, with five such functions", jobs(FIVE_RULES, FIVE_DEPTHS, chain), 0),
    limit("that chain, passing a counter", running(ONWARD, chain), "steps"),
    limit("that chain, passing a counter inside a function", jobs("far(SELF)", FAR, chain), "steps"),
    limit("that chain, walked by a loop", jobs("length_of(SELF) > 0", LENGTH, chain), "steps"),
    limit("that chain, walked by a loop from a global rule", jobs("TRUE", LENGTH + ALL_LONG, chain), "steps"),
    limit("that chain, passing the links seen", jobs("fresh(SELF, [])", FRESH, chain), "memory"),
    Case("that chain, gathering a set", jobs("SIZEOF(below(SELF)) > 0", BELOW, chain), 2, "`steps` limit"),
    Case("a chain of 100,000 product categories", built_in(categories), 0),
    Case("a cycle of 100,000 product categories", built_in(lambda: categories(last=1)), 1, "category_relationship"),
    Case(
        "an assembly 100,000 deep, with the `acyclic` pack",
        built_in(lambda: assembly(((name, name + 1) for name in range(1, MANY + 1)), MANY + 1)),
        0,
        options=("--rules", "acyclic"),
    ),
    Case(
        "that assembly, closed into a cycle",
        built_in(lambda: assembly(((name, name % MANY + 1) for name in range(1, MANY + 1)), MANY)),
        1,
        "cycle",
        ("--rules", "acyclic"),
    ),
    Case("a ladder of 1,000 diamonds in an assembly", built_in(lambda: assembly(diamonds(1000), 3001)), 0),
    Case("that ladder, of product categories", built_in(category_ladder), 0),
    Case("that ladder, with a recursive function", jobs("depth(SELF) < 2000", DEPTH, ladder), 1, "job.wr1"),
    Case("that ladder, gathering a set", jobs("SIZEOF(below(SELF)) > 0", BELOW, ladder), 0),
    limit("that ladder, building an instance in each call", jobs("copy(SELF).n = 1", COPY, ladder), "steps"),
    Case("100,000 users of one instance, each searching the others", jobs(ALONE, data=many_users), 0),
    Case("100,000 usages of one part, each going through them all", kit(lambda: USAGES, usages), 0),
    Case("a list of 1,000,000 members", long_list, 0),
    Case("a list of 1,000,000 equal members", repeated_list, 0),
    Case("100 MB on one line", jobs("n > 0", data=one_line, gap=""), 1, "#9999999"),
    Case("100,000 findings, `json`", jobs("n > 0", data=lambda: many_jobs(0)), 1, '"violated"', JSON),
    Case("100,000 findings, `full`", jobs("n > 0", data=lambda: many_jobs(0)), 1, "job.wr1"),
    limit("5,000,000 findings", jobs("n > 0", data=faulty_millions), "findings"),
    limit("5,000,000 offenders of a global rule", jobs("TRUE", ALL_POSITIVE, faulty_millions), "findings"),
    limit("3,000,000 data sections", jobs("n > 0", data=sections), "sections"),
    limit("1,000,000 different combinations of entities", kit(lambda: SUBTYPES, combinations), "entity-names"),
    Case("40,000 different unknown entities", kit(many_entities, unknown_entities), 1),
    Case("200,000 instance names made to collide", jobs("n > 0", data=colliding_names), 0),
    Case("UNIQUE over 100,000 orders of one list", kit(lambda: UNIQUE_ROWS, permutations), 0),
    Case("100,000 attributes, rules and locals", kit(wide_declarations, wide_instance), 0),
    limit("a chain of 100,000 defined types", kit(type_chain, lambda: ["#1=E(1);"]), "nesting"),
    shape("a curve of 1,000,000 control points", shapes.long_curve, 0),
    shape("that curve under 1,000 edges", lambda: shapes.long_curve(1000), 0),
    shape("a surface of 1,000,000 control points", shapes.large_surface, 0),
    shape("that surface, crumpled and of degree 64", lambda: shapes.large_surface(64, True), 2, "`steps` limit"),
    shape("a shell that lists one face 100,000 times", shapes.repeated_face, 2, "shape_solids.closed"),
    shape("that shell, where the face has 100,000 edges", lambda: shapes.repeated_face(MANY), 2, " limit"),
    shape("a face with 100,000 bounds on one loop of 100,000 edges", shapes.repeated_loop, 2, "`memory` limit"),
    shape("100,000 extrusions of one curve of 100,000 points", shapes.extrusions, 2, " limit"),
    shape("100,000 faces on one edge", shapes.faces_on_one_edge, 1, "shape_geometry.on_surface"),
    shape("100,000 triangulated faces on one list of points", shapes.shared_points, 1, "shape_meshes.closed"),
    shape("a fan of 100,000 related shapes", lambda: shapes.related_shapes(False), 0),
    shape("that fan, with a part for each", lambda: shapes.related_shapes(False, True), 0),
    shape("a chain of 100,000 related shapes", lambda: shapes.related_shapes(True), 1, "more than 32"),
    shape("100,000 usages of one part", lambda: shapes.usages(False), 0),
    shape("100,000 usages of one part, by mapped items", lambda: shapes.usages(True), 0),
    Case("integer overflow", jobs("9223372036854775807 + n > 0"), 2, "too large"),
    Case("real overflow", jobs("1.0E308 * 10 * n > 0"), 2, "too large"),
    Case("division by zero and `SQRT(-1)`", jobs("(1 / (n - 1) > 0) AND (SQRT(-n) > 0)"), 0, "1 unknown"),
    Case("an unreadable file", beside_a_good_file(unreadable), 2, "cannot read", ("data.stp", "locked.stp")),
    Case("an empty file", only("data.stp", b""), 1, "empty"),
    Case("loops of links", beside_a_good_file(link_loop), 2, "a.stp"),
    Case("a name that is not UTF-8", beside_a_good_file(odd_name), 2, "not UTF-8"),
    Case("a PDF named `.stp`", only("data.stp", b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n"), 1, "PDF"),
    Case("a folder with nothing to check", only("notes.txt", b"to do"), 2, "no "),
    Case("output to a full disk", jobs("n > 1"), 2, "No space left", output="/dev/full"),
]


def run(binary: Path, case: Case, folder: Path) -> tuple[Run, str]:
    """Also gives the start of what was printed."""
    work, log = folder / "work", folder / "log"
    work.mkdir()
    log.touch()
    case.write(work)
    limited = ["sh", "-c", f'ulimit -v {ADDRESS_SPACE >> 10} && cd "$0" && exec "$@"', str(work), str(binary)]
    environment = {"STEPLINT_CACHE_DIR": str(folder / "cache")}
    done = measure([*limited, "check", "--no-cache", *case.options], Path(case.output or log), SECONDS, environment)
    with log.open(errors="replace") as file:
        return done, done.stderr + file.read(SEARCHED)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of steplint")
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--skip", help="leave out the cases whose name holds this text")
    arguments = parser.parse_args()
    print("| case | exit status | seconds | peak MiB | as expected |\n| --- | --: | --: | --: | --- |")
    failures = 0
    for case in (case for case in CASES if arguments.only in case.name):
        if arguments.skip and arguments.skip in case.name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            outcome, text = run(arguments.binary.resolve(), case, Path(folder))
        is_expected = outcome.status == case.status and case.words in text
        status = "timed out" if outcome.timed_out else outcome.status
        figures = f"{status} | {outcome.seconds:.2f} | {outcome.peak_bytes / MIB:.0f}"
        print(f"| {case.name} | {figures} | {'yes' if is_expected else 'NO'} |", flush=True)
        if not is_expected:
            failures += 1
            print(f"expected status {case.status} and {case.words!r}:\n{text[:400]}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
