"""Fill fuzz/corpus/TARGET from testdata/, examples/ and rules/, and write the target's dictionary beside it."""

import hashlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARKER = b"\n%%\n"  # as in src/fuzzing.rs

EXPRESS_SIGNS = r"(* *) -- := :=: :<>: <> <= >= <* || ** \ ? [1:?] [0:2000000000] 9223372036854775807 1.E308 %01"
MAPPING_WORDS = r"""
    MAPPING TO END_MAPPING; ENTITY END_ENTITY; ROOT EACH AS ELSE WITH BY_PRODUCT; IDENTICAL #1 -> <- <= => *> <* !{ *(
    [i] [2] .T. /MAPPING_OF( /SUBTYPE( /SUPERTYPE( /VALUE( /JOIN( )/ /UNKNOWN/ (* *) --
"""
GEOMETRY_WORDS = "0. -0. 1. -1. 1.E-9 1.E-300 1.E9 1.E300 -1.E300 2000000000 (0.,0.,0.) () .T. .F. ,$ ,*"
PART21_WORDS = r"""
    ISO-10303-21; END-ISO-10303-21; HEADER; DATA; DATA( ENDSEC; ANCHOR; REFERENCE; SIGNATURE &SCOPE ENDSCOPE
    FILE_DESCRIPTION( FILE_NAME( FILE_SCHEMA(( /* */ '' \\ \X\ \X2\ \X4\ \X0\ \S\ \PA\ \N\ .T. .F. .U. #1 #1= @1 <a>
    () ); ,$ ,* !A "0F" 1.E-3 1.E999 -9223372036854775808 18446744073709551616
"""


def files(*suffixes: str) -> list[Path]:
    paths = (path for folder in ("testdata", "examples", "rules") for path in (ROOT / folder).rglob("*"))
    return sorted(path for path in paths if path.suffix in suffixes)


def pairs() -> Iterator[bytes]:
    """Each exchange file after the schemas of its folder that it names, or alone for the built-in ones."""
    for path in files(".stp", ".ifc"):
        data = path.read_bytes()
        named = re.search(rb"FILE_SCHEMA\s*\(\s*\(\s*'(\w+)", data)
        heading = re.compile(rb"\bSCHEMA\s+%b\b" % (named[1] if named else b""), re.IGNORECASE)
        schemas = filter(heading.search, (schema.read_bytes() for schema in sorted(path.parent.glob("*.exp"))))
        yield from [schema + MARKER + data for schema in schemas] or [data]


def express_words() -> list[str]:
    """The words that our schemas write in capitals outside strings and remarks, which are those of the language."""
    text = "\n".join(path.read_text(encoding="latin-1") for path in files(".exp"))
    code = re.sub(r"\(\*[\s\S]*?\*\)|--.*|'[^'\n]*'", " ", text)
    return [*sorted(set(re.findall(r"\b[A-Z][A-Z0-9_]{1,23}\b", code))), *EXPRESS_SIGNS.split()]


def main() -> None:
    match sys.argv[1:]:
        case ["express"]:
            seeds, words = [path.read_bytes() for path in files(".exp")], express_words()
        case ["part21"]:
            seeds, words = [path.read_bytes() for path in files(".stp", ".ifc")], PART21_WORDS.split()
        case ["mapping"]:
            seeds, words = [path.read_bytes() for path in files(".mapping")], MAPPING_WORDS.split()
        case ["check"]:
            seeds, words = list(pairs()), express_words() + PART21_WORDS.split()
        case ["geometry"]:
            shapes = (path.read_bytes() for path in files(".stp"))
            seeds, words = [data for data in shapes if b"'SOLIDS'" in data], GEOMETRY_WORDS.split()
        case _:
            sys.exit("usage: seed.py express|part21|mapping|check|geometry")
    seeds += [path.read_bytes() for path in (ROOT / "testdata/fuzz" / sys.argv[1]).iterdir()]
    corpus = ROOT / "fuzz/corpus" / sys.argv[1]
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    escaped = (word.replace("\\", "\\\\").replace('"', '\\"') for word in words)
    corpus.with_suffix(".dict").write_text("".join(f'"{word}"\n' for word in escaped), encoding="ascii")
    print(f"{len(seeds)} seeds and {len(words)} words for {sys.argv[1]}")


if __name__ == "__main__":
    main()
