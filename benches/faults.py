"""The faults that `planted.py` plants, and the places in a file where each can go.

Points, directions and placements are often shared, so what is moved gets copies of its own. A move within the geometry
itself changes nothing, so each goes across it: along the normal of a surface, or at right angles to a line or an axis.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

from part21 import Record, StepFile, Vector


@dataclass
class Site:
    """An instance in which a fault can be planted, and the solid that it belongs to."""

    file: StepFile
    name: str
    vertices: list[Vector]
    millimetres: float = 1.0  # in one unit of the solid's coordinates
    diagonal: float = 0.0  # of the solid, in its own unit


# It is given the size of the fault, in the unit of the solid.
Plant = Callable[[Site, float, Random], None]
# The check that should catch a fault, and the name of the fault.
Kind = tuple[int, str]


def plus(one: Vector, other: Vector, times: float = 1.0) -> Vector:
    return tuple(a + b * times for a, b in zip(one, other, strict=True))


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def unit(vector: Vector) -> Vector:
    return tuple(own / (math.hypot(*vector) or 1.0) for own in vector)


def anyhow(random: Random) -> Vector:
    return unit(tuple(random.gauss(0, 1) for _ in range(3)))


def axis_of(site: Site) -> Vector:
    """The direction of a line or an extrusion, or else the axis of the placement."""
    file, record = site.file, site.file[site.name]
    name = record[2] if record.keyword in ("LINE", "SURFACE_OF_LINEAR_EXTRUSION") else file[record[1]][2]
    return (0.0, 0.0, 1.0) if name == "$" else unit(file.vector(name))


def net_of(site: Site, read: Callable[[str], Record]) -> list[list[str]]:
    """The rows of the control points of a B-spline. A curve has one row."""
    record = read(site.name)
    own = record if record.keyword else next(o for o in record if o.keyword in ("B_SPLINE_CURVE", "B_SPLINE_SURFACE"))
    points: list[Any] = next(value for value in own if isinstance(value, list))
    return points if isinstance(points[0], list) else [points]


def across(site: Site, random: Random, place: tuple[int, int] | None = None) -> Vector:
    """A direction that leads off a curve or a surface. On a B-spline it does so at `place`, or in the middle."""
    file, kind = site.file, site.file.kind(site.name)
    if kind == "plane":
        return axis_of(site)
    if kind in ("line", "cylindrical_surface", "surface_of_linear_extrusion"):
        return unit(cross(axis_of(site), anyhow(random)))
    if "b_spline" not in kind:
        return anyhow(random)
    net = [[file.vector(point) for point in row] for row in net_of(site, file.__getitem__)]
    row, column = place or (len(net) // 2, len(net[0]) // 2)
    row, column = max(0, min(row, len(net) - 2)), min(column, len(net[0]) - 2)
    along = plus(net[row][column + 1], net[row][column], -1)
    normal = cross(along, plus(net[row + 1][column], net[row][column], -1) if len(net) > 1 else anyhow(random))
    return unit(normal) if any(normal) else anyhow(random)


def moved(file: StepFile, name: str, shift: Vector) -> str:
    """A copy of some geometry, with all its points moved."""

    def visit(value: Any) -> Any:
        if isinstance(value, list):
            value[:] = map(visit, value)
        return moved(file, value, shift) if isinstance(value, str) and value.startswith("#") else value

    if file[name].keyword == "CARTESIAN_POINT":
        return file.add_vector("CARTESIAN_POINT", plus(file.vector(name), shift))
    fresh = file.add(file[name])
    visit(file[fresh])
    return fresh


def move(site: Site, size: float, random: Random) -> None:
    file = site.file
    fresh = moved(file, site.name, tuple(size * own for own in across(site, random)))
    file.edit(site.name)[:] = file[fresh]
    file.remove(fresh)


def move_control_point(site: Site, size: float, random: Random) -> None:
    """It is any one of a curve that the edge uses whole, and else the nearest to a vertex.

    Another may shape only a piece that is trimmed off, or the middle of a face, and then the solid stays sound.
    """
    file, net = site.file, net_of(site, site.file.edit)
    points = {(row, column): file.vector(own) for row, names in enumerate(net) for column, own in enumerate(names)}
    ends = [file.vector(net[0][end]) for end in (0, -1)]
    if len(net) == 1 and all(min(math.dist(end, vertex) for vertex in site.vertices) < size / 100 for end in ends):
        row, column = random.choice(list(points))
    else:
        vertex = random.choice(site.vertices)
        row, column = min(points, key=lambda place: math.dist(points[place], vertex))
    shifted = plus(points[row, column], across(site, random, (row, column)), size)
    net[row][column] = file.add_vector("CARTESIAN_POINT", shifted)


def tilt(site: Site, size: float, random: Random) -> None:
    """Turns a line or a plane about its origin, until the furthest vertex is about `size` away."""
    file, record = site.file, site.file.edit(site.name)
    origin = file.vector(record[1] if record.keyword == "LINE" else file[record[1]][1])
    reach = max((plus(vertex, origin, -1) for vertex in site.vertices), key=lambda own: math.hypot(*own))
    towards = across(site, random) if record.keyword == "LINE" else unit(reach)
    direction = file.add_vector("DIRECTION", unit(plus(axis_of(site), towards, size / max(math.hypot(*reach), size))))
    holder, position = (2, 1) if record.keyword == "LINE" else (1, 2)
    record[holder] = file.add(file[record[holder]])
    file[record[holder]][position] = direction


def enlarge(positions: list[int], site: Site, size: float, _: Random) -> None:
    """A cone moves by less than its radius grows, and a flat one hardly at all, so its radius grows by more."""
    if site.file.kind(site.name) == "conical_surface":
        size /= abs(math.cos(float(site.file[site.name][3]) * site.file.radians))
    for position in positions:
        site.file.edit(site.name)[position] = float(site.file[site.name][position]) + size


def change_angle(site: Site, _: float, random: Random) -> None:
    site.file.edit(site.name)[3] = float(site.file[site.name][3]) * random.choice([0.5, 0.75, math.pi / 180])


def flip(site: Site, *_: object) -> None:
    record = site.file.edit(site.name)
    record[-1] = ".F." if record[-1] == ".T." else ".T."


def lose_member(site: Site, _: float, random: Random) -> None:
    members = site.file.edit(site.name)[1]
    members.remove(random.choice(members))


def duplicate_face(site: Site, _: float, random: Random) -> None:
    faces = site.file.edit(site.name)[1]
    faces.append(site.file.add(site.file[random.choice(faces)]))


def collapse_edge(site: Site, *_: object) -> None:
    edge = site.file[site.name]
    site.file.edit(edge[2])[1] = site.file[edge[1]][1]


def insert_empty_edge(site: Site, _: float, random: Random) -> None:
    """Both faces of an edge get a further edge at its start, so the shell stays closed and no vertex moves."""
    file, vertex = site.file, site.file[site.name][1]
    direction = file.add(f"VECTOR('',{file.add_vector('DIRECTION', anyhow(random))},1.)")
    line = file.add(f"LINE('',{file[vertex][1]},{direction})")
    empty = file.add(f"EDGE_CURVE('',{vertex},{vertex},{line},.T.)")
    for loop in file.all("EDGE_LOOP"):
        for use in [use for use in file[loop][1] if file[use][3] == site.name]:
            uses, sense = file.edit(loop)[1], file[use][4]
            uses.insert(uses.index(use) + (sense == ".F."), file.add(f"ORIENTED_EDGE('',*,*,{empty},{sense})"))


def turn_faces(faces: list[str], file: StepFile) -> None:
    for face in faces:
        for name in [face, *file[face][1]]:
            flip(Site(file, name, []))


def remove(site: Site, *_: object) -> None:
    site.file.remove(site.name)


def items_of(record: Record) -> list[str]:
    items: list[str] = (record if record.keyword else next(o for o in record if o.keyword == "REPRESENTATION"))[1]
    return items


def unlist(solid: str, site: Site, *_: object) -> None:
    file, items = site.file, items_of(site.file.edit(site.name))
    items[items.index(solid)] = file.add(f"AXIS2_PLACEMENT_3D('',{file.add_vector('CARTESIAN_POINT', (0.0,) * 3)},$,$)")


def change_units(keyword: str, added: str | None, site: Site, *_: object) -> None:
    file = site.file
    file.edit(site.name)
    (units,) = file.part(site.name, "GLOBAL_UNIT_ASSIGNED_CONTEXT") or []
    units[:] = [*units, file.add(added)] if added else [own for own in units if file.part(own, keyword) is None]


def wrong_inch(site: Site, _: float, random: Random) -> None:
    file = site.file
    base = file.add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))")
    factor = file.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({random.choice([1.0, 2.54, 25.0, 0.0254])}),{base})")
    exponents = file.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
    inch = file.add(f"(CONVERSION_BASED_UNIT('INCH',{factor}) LENGTH_UNIT() NAMED_UNIT({exponents}))")
    file.edits[site.name], file.edits[inch] = file[inch], None


def swap(keyword: str, site: Site, *_: object) -> None:
    site.file.edit(site.name)
    record = site.file.part(site.name, keyword) or Record()
    record[2:4] = record[3], record[2]


def place_twice(site: Site, *_: object) -> None:
    file = site.file
    relationship, shape = file[site.name]
    file.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({file.add(file[relationship])},{shape})")


Found = Iterator[tuple[Kind, Plant, Site]]
# The attributes that grow together. One semi-axis of an ellipse alone would hardly move an arc at the end of the other.
RADII = {"circle": [[2]], "ellipse": [[2, 3]], "cylindrical_surface": [[2]], "conical_surface": [[2]]}
RADII |= {"spherical_surface": [[2]], "toroidal_surface": [[2], [3]]}


def geometry_faults(site: Site) -> Found:
    kind = site.file.kind(site.name)
    yield (3, f"moved {kind}"), move, site
    if kind in ("line", "plane"):
        yield (3, f"tilted {kind}"), tilt, site
    if "b_spline" in kind:
        yield (3, f"moved control point of {kind}"), move_control_point, site
    if kind == "conical_surface":
        yield (3, f"changed angle of {kind}"), change_angle, site
    for positions in RADII.get(kind, []):
        yield (3, f"changed radius of {kind}"), partial(enlarge, positions), site


def solid_faults(file: StepFile, solid: str, millimetres: float) -> Found:
    shell = file[solid][1]
    faces = file[shell][1]
    if any(file[face].keyword != "ADVANCED_FACE" for face in faces):
        return
    points = {name: file.vector(name) for name in file.below(shell) if file[name].keyword == "VERTEX_POINT"}
    diagonal = math.hypot(*(max(own) - min(own) for own in zip(*points.values(), strict=True)))

    def at(name: str, *vertices: str) -> Site:
        return Site(file, name, [points[vertex] for vertex in vertices], millimetres, diagonal)

    def move_vertex(site: Site, size: float, random: Random) -> None:
        file.edit(site.name)[1] = file.add_vector("CARTESIAN_POINT", plus(points[site.name], anyhow(random), size))

    if len(faces) > 1:
        yield (2, "lost face"), lose_member, at(shell)
    yield (2, "duplicated face"), duplicate_face, at(shell)
    yield (7, "inside-out solid"), lambda *_: turn_faces(faces, file), at(solid)
    yield from (((3, "moved vertex"), move_vertex, at(vertex)) for vertex in points)
    for face in faces:
        _, bounds, surface, _ = file[face]
        vertices = []
        for bound in bounds:
            loop = file[bound][1]
            if file[loop].keyword != "EDGE_LOOP":
                continue
            yield (2, "flipped bound"), flip, at(bound)
            if len(file[loop][1]) > 1:
                yield (2, "lost oriented edge"), lose_member, at(loop)
            for use in file[loop][1]:
                edge = file[use][3]
                _, start, end, curve, _ = file[edge]
                while file[curve].keyword in ("SURFACE_CURVE", "SEAM_CURVE", "TRIMMED_CURVE"):
                    curve = file[curve][1]
                vertices += [start, end]
                yield (2, "flipped oriented edge"), flip, at(use)
                yield (6, f"flipped same_sense of edge on {file.kind(curve)}"), flip, at(edge)
                yield (6, "added edge of no length"), insert_empty_edge, at(edge)
                if start != end:
                    yield (6, "edge collapsed to no length"), collapse_edge, at(edge)
                # A surface that is swept from the curve would change with it.
                if curve not in file.profiles:
                    yield from geometry_faults(at(curve, start, end))
        if vertices:
            yield (7, f"flipped same_sense of face on {file.kind(surface)}"), flip, at(face)
            yield (2, "face turned over with its bounds"), lambda own, *_: turn_faces([own.name], file), at(face)
            yield from geometry_faults(at(surface, *vertices))


def file_faults(file: StepFile) -> Found:
    def at(name: str) -> Site:
        return Site(file, name, [])

    holders = file.all("ADVANCED_BREP_SHAPE_REPRESENTATION")
    for holder in holders:
        context = (file.part(holder, "REPRESENTATION") or file[holder])[2]
        (units,) = file.part(context, "GLOBAL_UNIT_ASSIGNED_CONTEXT") or []
        length = next(own for own in units if file.part(own, "LENGTH_UNIT") is not None)
        second = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI.,.METRE.))"
        yield (4, "lost unit of length"), partial(change_units, "LENGTH_UNIT", None), at(context)
        yield (4, "lost unit of angle"), partial(change_units, "PLANE_ANGLE_UNIT", None), at(context)
        yield (4, "second unit of length"), partial(change_units, "", second), at(context)
        yield (4, "wrong inch"), wrong_inch, at(length)
        for solid in items_of(file[holder]):
            if file[solid].keyword in ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS"):
                yield (1, "solid in no representation"), partial(unlist, solid), at(holder)
                yield from solid_faults(file, solid, file.millimetres(length))
    shapes = set(holders)
    for link in file.all("SHAPE_REPRESENTATION_RELATIONSHIP"):
        if file[link].keyword and set(file[link][2:]) & set(holders):
            shapes.update(file[link][2:])
            yield (1, "solid's representation cut off from its part's"), remove, at(link)
    for link in file.all("SHAPE_DEFINITION_REPRESENTATION"):
        if file[link][1] in shapes and file[file[file[link][0]][2]].keyword.startswith("PRODUCT_DEFINITION"):
            yield (1, "shape cut off from its part"), remove, at(link)
    for placement in file.all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"):
        link = file[placement][0]
        yield (5, "no placement"), remove, at(placement)
        yield (5, "two placements"), place_twice, at(placement)
        yield (5, "swapped rep_1 and rep_2"), partial(swap, "REPRESENTATION_RELATIONSHIP"), at(link)
        for transformation in file.part(link, "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION") or []:
            ends = [[file.vector(own) for own in file[end][1:] if own != "$"] for end in file[transformation][2:]]
            if ends[0] != ends[1]:
                plant = partial(swap, "ITEM_DEFINED_TRANSFORMATION")
                yield (5, "swapped ends of a transformation"), plant, at(transformation)


def sites(file: StepFile) -> dict[Kind, list[tuple[Plant, Site]]]:
    """For each kind of fault, the places where it can be planted."""
    found = defaultdict(list)
    for kind, plant, site in file_faults(file):
        found[kind].append((plant, site))
    return found
