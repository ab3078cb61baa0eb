#!/usr/bin/env python3
"""Reword each catalog STEP schema in several seeded ways, and compare the time and the findings with the original's.

The rewordings change comparisons, loops, branches and locals, and keep the meaning.
"""

import argparse
import json
import random
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from measure import measure

MOST_RATIO = 2.0
TOKEN = re.compile(
    r"\(\*|--[^\n]*|'(?:[^']|'')*'|\"\w*\"|\d+\.\d*(?:e[-+]?\d+)?|\w+|:=:|:<>:|:=|<[>=*]|>=|\|\||\S", re.S | re.I
)
REMARK_MARK = re.compile(r"\(\*|\*\)")
FILLED = ["{} > 0", "{} >= 1", "{} <> 0", "0 < {}", "1 <= {}", "NOT ( {} = 0 )", "NOT ( {} < 1 )"]
EMPTY = ["{} = 0", "{} < 1", "{} <= 0", "0 = {}", "1 > {}", "NOT ( {} > 0 )"]
MIRRORED = {"=": "=", "<>": "<>", "<": ">", ">": "<", "<=": ">=", ">=": "<="}

Tokens = list[str]


def tokens_of(text: str) -> Tokens:
    tokens, position = [], 0
    while found := TOKEN.search(text, position):
        word, position = found[0], found.end()
        if word == "(*":
            # Remarks nest.
            depth = 1
            while depth and (mark := REMARK_MARK.search(text, position)):
                depth, position = depth + (1 if mark[0] == "(*" else -1), mark.end()
        elif not word.startswith("--"):
            tokens.append(word if word[0] in "'\"" else word.upper())
    return tokens


def closing(tokens: Tokens, start: int, opener: str, closer: str) -> int:
    depth = 0
    for position in range(start, len(tokens)):
        depth += (tokens[position] == opener) - (tokens[position] == closer)
        if depth == 0:
            return position
    raise ValueError(f"{opener} has no {closer}")


def each_block(tokens: Tokens, opener: str, change: Callable[[Tokens], Tokens]) -> Tokens:
    """Change each outermost block, which runs from its keyword to the semicolon after its end."""
    result: Tokens = []
    position = 0
    while position < len(tokens):
        if tokens[position] == opener:
            end = closing(tokens, position, opener, f"END_{opener}") + 2
            result += change(tokens[position:end])
            position = end
        else:
            result.append(tokens[position])
            position += 1
    return result


def reword_comparisons(tokens: Tokens, chance: random.Random) -> Tokens:
    result = list(tokens)
    # Going backwards rewords inner comparisons first, and leaves the earlier positions as they were.
    for start in reversed(range(1, len(tokens))):
        if tokens[start] != "SIZEOF" or tokens[start - 1] not in ("(", "IF", "WHILE", "UNTIL", "|", ":"):
            continue
        end = closing(result, start + 1, "(", ")") + 1
        operator, bound, following = result[end : end + 3]
        if operator in MIRRORED and bound.isdigit() and following in (")", "THEN", ";"):
            written = f"{{}} {operator} {bound}"
            forms = FILLED if written in FILLED else EMPTY if written in EMPTY else []
            form = chance.choice(forms or [written, f"{bound} {MIRRORED[operator]} {{}}"])
            before, after = form.split("{}")
            result[start : end + 2] = before.split() + result[start:end] + after.split()
    return result


@dataclass
class Function:
    """Rewords one function, and gathers the locals that this adds."""

    chance: random.Random
    text: str
    added: Tokens = field(default_factory=list)

    def local(self, kind: str) -> str:
        name = f"ADDED_{len(self.added)}"
        self.added += [name, ":", kind, ";"]
        return name

    def loop(self, tokens: Tokens) -> Tokens:
        split = tokens.index(";") + 1
        body = each_block(tokens[split:-2], "REPEAT", self.loop)
        counted = re.fullmatch(
            r"REPEAT (\w+) := 1 TO (?:HIINDEX|SIZEOF) \( (\w+) \)(?: BY 1)? ;", " ".join(tokens[:split])
        )
        declared = counted and re.search(rf"\b{counted[2]} : (?:SET|BAG|LIST) (?:\[[^]]*\] )?OF (\w+) [;):]", self.text)
        if (
            not counted
            or not declared
            or "SKIP" in body
            or re.search(rf"\b{counted[2]} (\[[^]]*\] )?:= ", " ".join(body))
        ):
            return tokens[:split] + body + tokens[-2:]
        old, members = counted.groups()
        if "REPEAT" in body and f"REPEAT {old} :=" in " ".join(body):
            return tokens[:split] + body + tokens[-2:]
        size = f"{self.chance.choice(['SIZEOF', 'HIINDEX'])} ( {members} )"
        i, n = self.local("INTEGER"), self.local("INTEGER")
        inside = " ".join(
            i if word == old and before != "." else word for before, word in zip(["", *body], body, strict=False)
        )
        if declared[1] not in ("GENERIC", "REAL") and self.chance.random() < 0.5:
            member = self.local(declared[1])
            inside = f"{member} := {members} [ {i} ] ; " + re.sub(rf"(?<!\. )\b{members} \[ {i} \]", member, inside)
        step = f"{inside} {i} := {i} + 1 ; END_REPEAT ;"
        forms = [
            f"REPEAT {i} := LOINDEX ( {members} ) TO {size} ; {inside} END_REPEAT ;",
            f"{n} := {size} ; REPEAT {i} := 1 TO {n} BY 1 ; {inside} END_REPEAT ;",
            f"{i} := 1 ; REPEAT WHILE {i} <= {size} ; {step}",
            f"{i} := 0 ; {n} := {size} ; REPEAT WHILE {n} > {i} ; {i} := {i} + 1 ; {inside} END_REPEAT ;",
            f"IF {size} > 0 THEN {i} := 1 ; REPEAT UNTIL {i} > {size} ; {step} END_IF ;",
        ]
        return tokens_of(self.chance.choice(forms))

    def branch(self, tokens: Tokens) -> Tokens:
        split = tokens.index("THEN")
        condition, inside = tokens[1:split], tokens[split + 1 : -2]
        depth, middle = 0, len(inside)
        for position, word in enumerate(inside):
            depth += (word == "IF") - (word == "END_IF")
            middle = position if word == "ELSE" and depth == 0 else middle
        then, otherwise = (each_block(part, "IF", self.branch) for part in (inside[:middle], inside[middle + 1 :]))
        test, end = " ".join(condition), ["END_IF", ";"]
        guarded = re.fullmatch(r"SIZEOF \( (\w+) \) > 0", test)
        is_loop = then[:1] == ["REPEAT"] and closing(then, 0, "REPEAT", "END_REPEAT") == len(then) - 2
        is_guard = bool(guarded and is_loop and then[3:9] == ["1", "TO", "HIINDEX", "(", guarded[1], ")"])
        choice = self.chance.randrange(3)
        if choice == 0 and is_guard and not otherwise:
            return then
        if choice == 0 and then[:1] == ["RETURN"] and otherwise:
            return ["BEGIN", "IF", *condition, "THEN", *then, *end, *otherwise, "END", ";"]
        # UNKNOWN takes the ELSE branch, so only a test that cannot be UNKNOWN, or need not be made, is inverted.
        if choice == 1 and ((is_guard and not otherwise) or re.fullmatch(r"'[^']*' IN TYPEOF \( \w+ \)", test)):
            return ["IF", "NOT", "(", *condition, ")", "THEN", *(otherwise or [";"]), "ELSE", *then, *end]
        rest = ["THEN", *then, *(["ELSE", *otherwise] if otherwise else []), *end]
        if choice == 2:
            flag = self.local("LOGICAL")
            return ["BEGIN", flag, ":=", *condition, ";", "IF", flag, *rest, "END", ";"]
        return ["IF", *condition, *rest]


def reword_function(tokens: Tokens, chance: random.Random) -> Tokens:
    if "LOCAL" not in tokens or {"FUNCTION", "PROCEDURE", "CASE"} & set(tokens[1:]):
        return tokens
    start, end = tokens.index("LOCAL") + 1, tokens.index("END_LOCAL")
    function = Function(chance, " ".join(tokens[:end]))
    body = each_block(each_block(tokens[end + 2 :], "IF", function.branch), "REPEAT", function.loop)
    declarations, assignments = [], []
    for declaration in filter(None, re.split(r" ;(?: |$)", " ".join(tokens[start:end]))):
        declared, _, initial = declaration.partition(" := ")
        declarations.append(f"{declared} ;")
        names = declared.split(" : ")[0].split(" , ")
        assignments += [f"{name} := {initial} ;" for name in names if initial]
    chance.shuffle(declarations)
    return tokens[:start] + function.added + tokens_of(" ".join([*declarations, "END_LOCAL ;", *assignments])) + body


def reworded(text: str, seed: int) -> str:
    chance = random.Random(seed)
    tokens = each_block(tokens_of(text), "FUNCTION", lambda function: reword_function(function, chance))
    return " ".join(reword_comparisons(tokens, chance)).replace(" ; ", ";\n") + "\n"


@dataclass
class Result:
    seconds: float
    findings: list[str]
    natives: set[str]


def check(binary: Path, schema: Path, data: Path, runs: int) -> Result:
    output = schema.with_suffix(".json")
    command: list[str | Path] = [binary, "check", data, "--schema", schema, "--no-cache", "--output-format", "json"]
    # An erratum is keyed to the published wording, so it would apply to only one side.
    command += ["--no-errata"]
    timings = measure([*command, "--timings"], output, timeout=60)
    seconds = min((measure(command, timeout=60).seconds for _ in range(runs)), default=timings.seconds)
    files = json.loads(output.read_text(encoding="utf-8") or "{}").get("files")
    if not files and not timings.timed_out:
        sys.exit(f"error: steplint checked nothing:\n{timings.stderr}")
    found = [each for file in files or [] for each in file["diagnostics"] if each["code"] != "schema"]
    findings = sorted(f"{each['code']} {each.get('rule')} {each.get('instance')}".lower() for each in found)
    return Result(seconds, findings, set(re.findall(r"^ +(\w+): [a-z ]+$", timings.stderr, re.M)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the steplint to measure")
    parser.add_argument("catalog", type=Path, help="a folder with NAME.exp for each catalog entry")
    parser.add_argument("data", type=Path, help="a STEP file, which is checked against each schema")
    parser.add_argument("--schemas", nargs="+", metavar="NAME", help="the entries to reword (default: all for STEP)")
    parser.add_argument("--seeds", type=int, default=3, help="the number of rewordings of each schema")
    parser.add_argument("--runs", type=int, default=3, help="the number of runs to take the best time of")
    arguments = parser.parse_args()
    names = arguments.schemas or sorted(path.stem for path in arguments.catalog.glob("*.exp") if "ifc" not in path.stem)
    status = 0
    with tempfile.TemporaryDirectory() as folder:
        schema = Path(folder) / "schema.exp"
        for name in names:
            published = (arguments.catalog / f"{name}.exp").read_text(encoding="latin-1")
            results = []
            for text in [published, *(reworded(published, seed) for seed in range(arguments.seeds))]:
                schema.write_text(text, encoding="latin-1")
                results.append(check(arguments.binary.resolve(), schema, arguments.data, arguments.runs))
            original = results[0]
            for seed, result in enumerate(results[1:]):
                ratio, agrees = result.seconds / original.seconds, result.findings == original.findings
                lost = "".join(f", {function} is not native" for function in sorted(original.natives - result.natives))
                verdict = "the same findings" if agrees else "OTHER FINDINGS"
                print(
                    f"{name:18} seed {seed}: {ratio:5.2f} times {original.seconds:.3f} s, {verdict}{lost}", flush=True
                )
                status |= ratio > MOST_RATIO or not agrees
    return status


if __name__ == "__main__":
    sys.exit(main())
