"""Make a larger exchange file from renumbered copies of a real one. Rules about the whole file may fail on it."""

import base64
import hashlib
import re
from pathlib import Path

# Strings and comments are matched so that a `#` in them is left alone.
PIECE = re.compile(rb"#(?P<name>\d+)|'(?P<guid>[0-3][\w$]{21})'(?!')|'[^']*(?:''[^']*)*'|/\*[\s\S]*?\*/")


def scaled(original: Path, copies: int, folder: Path) -> Path:
    """The file of so many copies, which is made in `folder` unless it is there."""
    if copies == 1:
        return original
    text = original.read_bytes()
    path = folder / f"{original.stem}-{hashlib.sha256(text).hexdigest()[:8]}-x{copies}{original.suffix}"
    if not path.exists():
        partial = path.with_suffix(".partial")
        _write(text, copies, original.suffix.lower() == ".ifc", partial)
        partial.replace(path)
    return path


def _write(text: bytes, copies: int, has_guids: bool, path: Path) -> None:
    opening = re.search(rb"ENDSEC\s*;[\s\S]*?\bDATA\s*;", text)
    if not opening:
        raise ValueError(f"cannot make {path.stem}: the original has no DATA section")
    start, end = opening.end(), text.rindex(b"ENDSEC")
    names: list[int] = []
    guids: dict[int, bytes] = {}

    def slot(piece: re.Match[bytes]) -> bytes:
        if piece["name"]:
            names.append(int(piece["name"]))
            return b"#%d"
        if piece["guid"] and has_guids:
            guids[len(names)] = piece["guid"]
            names.append(0)
            return b"'%b'"
        return piece[0]

    # One `%` for each copy is many times as quick as one substitution.
    template = PIECE.sub(slot, text[start:end].replace(b"%", b"%%"))
    highest = max(names)
    with path.open("wb") as file:
        file.write(text[:end])
        for copy in range(1, copies):
            shift = copy * highest
            values: list[int | bytes] = [name + shift for name in names]
            for position, guid in guids.items():
                digest = hashlib.blake2s(guid + b"%d" % copy).digest()
                values[position] = guid[:1] + base64.b64encode(digest, b"_$")[:21]
            file.write(template % tuple(values))
        file.write(text[end:])
