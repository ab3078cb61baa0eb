"""Read and edit a STEP file without steplint, so that a benchmark does not depend on what it measures."""

import copy
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

STRING = r"'[^']*(?:''[^']*)*'"
COMMENT = re.compile(rf"({STRING})|/\*[\s\S]*?\*/")
INSTANCE = re.compile(rf"(#\d+)\s*=\s*((?:[^';]+|{STRING})*+);")
TOKEN = re.compile(rf"{STRING}|\w*\s*\(|\)|[^\s,()']+")

Vector = tuple[float, ...]


class Record(list[Any]):
    """Values in brackets, with the keyword before them if there is one. A simple value stays text, such as `#12`."""

    keyword = ""

    def __str__(self) -> str:
        return f"{self.keyword}({','.join(map(_text, self))})"


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15E}"
    return f"({','.join(map(_text, value))})" if type(value) in (list, tuple) else str(value)


def _parse(text: str) -> Record:
    stack = [Record()]
    for token in TOKEN.findall(text):
        if token == ")":
            stack.pop()
        elif token.endswith("("):
            inner = Record()
            inner.keyword = token[:-1].strip()
            stack[-1].append(inner)
            stack.append(inner)
        else:
            stack[-1].append(token)
    record: Record = stack[0][0]
    return record


class StepFile:
    """The instances of a file by name, and the edits made since the last `undo`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = COMMENT.sub(lambda found: found[1] or "", path.read_text("latin-1")).replace("\n", "")
        self.header = text[: text.index("ENDSEC")]
        self.texts: dict[str, str] = dict(INSTANCE.findall(text, len(self.header)))
        self.parsed: dict[str, Record] = {}
        self.edits: dict[str, Record | None] = {}
        self.highest = max(int(name[1:]) for name in self.texts)

    def __getitem__(self, name: str) -> Record:
        """A simple instance is the record of its attributes, and a complex one is a record of such records."""
        if name not in self.parsed and name in self.texts:
            self.parsed[name] = _parse(self.texts[name])
        return self.edits.get(name) or self.parsed[name]

    def all(self, keyword: str) -> list[str]:
        """The instances that have a keyword, alone or as a part."""
        return [name for name, text in self.texts.items() if keyword in text and self.part(name, keyword) is not None]

    def part(self, name: str, keyword: str) -> Record | None:
        record = self[name]
        return next((own for own in ([record] if record.keyword else record) if own.keyword == keyword), None)

    def kind(self, name: str) -> str:
        """The keyword of a curve or a surface, in lower case. The complex ones are rational B-splines."""
        keyword = self[name].keyword or next(own.keyword for own in self[name] if "RATIONAL" in own.keyword)
        return keyword.lower().removesuffix("_with_knots")

    def below(self, name: str) -> list[str]:
        """An instance, and all that it refers to, directly or not."""
        found, pending = {name: None}, [name]
        while pending:
            fresh = [own for own in _references(self[pending.pop()]) if own not in found]
            found.update(dict.fromkeys(fresh))
            pending += fresh
        return list(found)

    def vector(self, name: str) -> Vector:
        """The numbers of a point, a vertex, a direction or a vector."""
        value = self[name][1]
        return self.vector(value) if isinstance(value, str) else tuple(map(float, value))

    def edit(self, name: str) -> Record:
        record = self.edits[name] = self.edits.get(name) or copy.deepcopy(self[name])
        return record

    def remove(self, name: str) -> None:
        self.edits[name] = None

    def add(self, text: str | Record) -> str:
        name = f"#{self.highest + len(self.edits) + 1}"
        self.edits[name] = _parse(text) if isinstance(text, str) else copy.deepcopy(text)
        return name

    def add_vector(self, keyword: str, numbers: Vector) -> str:
        return self.add(f"{keyword}('',{_text(numbers)})")

    def undo(self) -> None:
        self.edits.clear()

    def write(self, path: Path) -> None:
        def text(record: Record) -> str:
            return str(record) if record.keyword else f"({' '.join(map(str, record))})"

        texts = self.texts | {name: text(record) if record else "" for name, record in self.edits.items()}
        data = "".join(f"{name}={own};\n" for name, own in texts.items() if own)
        path.write_text(f"{self.header}ENDSEC;\nDATA;\n{data}ENDSEC;\nEND-ISO-10303-21;\n", "latin-1")

    @cached_property
    def profiles(self) -> set[str]:
        """The curves that surfaces are swept from."""
        return {self[name][1] for name in self.all("SURFACE_OF_LINEAR_EXTRUSION") + self.all("SURFACE_OF_REVOLUTION")}

    def first_unit(self, keyword: str) -> str:
        """The unit of some kind in which the first shape is written."""
        holder = next(name for name, text in self.texts.items() if re.match(r"\w*SHAPE_REPRESENTATION\s*\(\s*'", text))
        (units,) = self.part(self[holder][2], "GLOBAL_UNIT_ASSIGNED_CONTEXT") or []
        return next(str(unit) for unit in units if self.part(unit, keyword) is not None)

    @cached_property
    def radians(self) -> float:
        """The size of the first shape's unit of angle."""
        conversion = self.part(self.first_unit("PLANE_ANGLE_UNIT"), "CONVERSION_BASED_UNIT")
        return _measure(self[conversion[1]][0]) if conversion else 1.0

    def millimetres(self, unit: str) -> float:
        """The size of a unit of length."""
        if conversion := self.part(unit, "CONVERSION_BASED_UNIT"):
            value, base = self.part(conversion[1], "MEASURE_WITH_UNIT") or self[conversion[1]]
            return _measure(value) * self.millimetres(base)
        prefix = (self.part(unit, "SI_UNIT") or ["$"])[0]
        return {"$": 1000.0, ".CENTI.": 10.0, ".MILLI.": 1.0, ".MICRO.": 0.001}[prefix]


def _measure(value: Any) -> float:
    """Some exporters leave out the name of the type."""
    return float(value if isinstance(value, str) else value[0])


def _references(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for member in value:
            yield from _references(member)
    elif isinstance(value, str) and value.startswith("#"):
        yield value


def step_files(paths: list[Path]) -> list[Path]:
    """The files that are named, and the STEP files below the folders that are."""
    found = (own for path in paths for own in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    return [path for path in found if path.suffix.lower() in (".stp", ".step")]
