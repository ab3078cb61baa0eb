"""Writes the facts about EPSG codes that the `buildingsmart` pack needs, from PROJ's database.

    python3 scripts/epsg.py PATH/proj.db > rules/packs/buildingsmart/epsg.exp

The file `proj.db` comes with pyproj, in `pyproj/proj_dir/share/proj`. pyproj 3.7.2 has EPSG v11.022.
"""

import argparse
import sqlite3
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

SYSTEMS = "SELECT CAST(code AS INTEGER), type, deprecated FROM crs_view WHERE auth_name = 'EPSG'"

# A compound system has the unit of its horizontal part, if that is projected.
UNITS = """
WITH system(code, authority, horizontal) AS (
    SELECT code, auth_name, code FROM projected_crs WHERE auth_name = 'EPSG'
    UNION SELECT code, horiz_crs_auth_name, horiz_crs_code FROM compound_crs WHERE auth_name = 'EPSG'
)
SELECT CAST(system.code AS INTEGER), unit.name, unit.conv_factor
FROM system
JOIN projected_crs AS projected ON projected.auth_name = system.authority AND projected.code = system.horizontal
JOIN axis ON axis.coordinate_system_auth_name = projected.coordinate_system_auth_name
    AND axis.coordinate_system_code = projected.coordinate_system_code AND axis.coordinate_system_order = 1
JOIN unit_of_measure AS unit ON unit.auth_name = axis.uom_auth_name AND unit.code = axis.uom_code
"""

TEMPLATE = """\
(* Facts about the codes of coordinate reference systems. `scripts/epsg.py` writes this file, so do not edit it.

   They are derived from the EPSG Geodetic Parameter Dataset {version} of {date}, as PROJ {proj} holds it. The
   International Association of Oil and Gas Producers (IOGP) owns the dataset, and its terms of use, at
   https://epsg.org/terms-of-use.html, apply to this extract in place of steplint's licence. The data is given as it is,
   without warranty, and must not be distributed for profit. Whoever passes it on must acknowledge IOGP's ownership and
   tell the receiver of those terms. This extract is no complete description of any system.

   A list of codes holds the first and the last code of each run, in ascending order. *)
SCHEMA buildingsmart_epsg;

CONSTANT
  epsg_version : STRING := '{version} of {date}';
  (* These {count} systems are not deprecated. *)
  epsg_current : LIST OF INTEGER :=
{current};
  epsg_deprecated : LIST OF INTEGER :=
{deprecated};
  epsg_vertical_or_compound : LIST OF INTEGER :=
{with_heights};
  (* The next three lists have a member for each unit in which some system is projected. *)
  epsg_unit_names : LIST OF STRING := [
{names}];
  epsg_unit_metres : LIST OF REAL :=
{metres};
  epsg_projected_in_unit : LIST OF LIST OF INTEGER := [
{projected}];
END_CONSTANT;

END_SCHEMA;"""


def wrapped_list(members: Iterable[object]) -> str:
    text = "[" + ", ".join(map(str, members)) + "]"
    return textwrap.fill(text, width=118, initial_indent="    ", subsequent_indent="     ")


def runs(codes: Iterable[int]) -> str:
    ends: list[int] = []
    for code in sorted(codes):
        if ends and ends[-1] == code - 1:
            ends[-1] = code
        else:
            ends += [code, code]
    return wrapped_list(ends)


def schema_text(database: sqlite3.Connection) -> str:
    metadata: dict[str, str] = dict(database.execute("SELECT key, value FROM metadata"))
    systems: list[tuple[int, str, int]] = database.execute(SYSTEMS).fetchall()
    current = [code for code, _, is_deprecated in systems if not is_deprecated]
    by_unit: defaultdict[tuple[str, float], list[int]] = defaultdict(list)
    for code, name, metres in database.execute(UNITS):
        by_unit[name, metres].append(code)
    units = sorted(by_unit, key=lambda unit: (-len(by_unit[unit]), unit))
    return TEMPLATE.format(
        version=metadata["EPSG.VERSION"],
        date=metadata["EPSG.DATE"],
        proj=metadata["PROJ.VERSION"],
        count=len(current),
        current=runs(current),
        deprecated=runs(code for code, _, is_deprecated in systems if is_deprecated),
        with_heights=runs(code for code, kind, _ in systems if kind in ("vertical", "compound")),
        names=",\n".join("    '" + name.replace("'", "''") + "'" for name, _ in units),
        metres=wrapped_list(metres for _, metres in units),
        projected=",\n".join(runs(by_unit[unit]) for unit in units),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the pack's EPSG facts to standard output.")
    parser.add_argument("database", type=Path, help="PROJ's proj.db")
    path: Path = parser.parse_args().database
    if not path.is_file():
        parser.error(f"{path} is not a file")
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        print(schema_text(database))


if __name__ == "__main__":
    main()
