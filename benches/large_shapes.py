"""Oversized geometry and assemblies for `limits.py`, in the entities of `testdata/cases/shape/solids.exp`.

Each function gives the instances of a file. Names below 100 belong to `part`.
"""

from collections.abc import Iterable, Iterator

MANY = 100_000
SHAPE, PART = 21, 24


def names(numbers: Iterable[int]) -> str:
    return ",".join(f"#{number}" for number in numbers)


def part(body: str = "FACETED_BREP('',#19)") -> Iterator[str]:
    """One part with one body, by default a tetrahedron. The edge #33 and the plane #34 are there for other bodies."""
    yield "#1=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));"
    yield "#2=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));"
    yield "#3=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#1,#2))REPRESENTATION_CONTEXT('',''));"
    yield "#4=PRODUCT('p','p','',());#5=AXIS2_PLACEMENT_3D('',#6,$,$);"
    for name, corner in enumerate(["0.,0.,0.", "9.,0.,0.", "0.,9.,0.", "0.,0.,9."], 6):
        yield f"#{name}=CARTESIAN_POINT('',({corner}));"
    for name, corners in enumerate([(6, 8, 7), (6, 7, 9), (6, 9, 8), (7, 8, 9)], 10):
        yield f"#{name}=FACE('',(#{name + 30}));#{name + 30}=FACE_BOUND('',#{name + 40},.T.);"
        yield f"#{name + 40}=POLY_LOOP('',({names(corners)}));"
    yield f"#19=CLOSED_SHELL('',(#10,#11,#12,#13));#20={body};#{SHAPE}=SHAPE_REPRESENTATION('',(#20,#5),#3);"
    yield "#22=PRODUCT_DEFINITION_FORMATION('','',#4);"
    yield from definition(PART, SHAPE)
    yield "#30=VERTEX_POINT('',#6);#31=VERTEX_POINT('',#7);#32=POLYLINE('',(#6,#7));"
    yield "#33=EDGE_CURVE('',#30,#31,#32,.T.);#34=PLANE('',#5);"


def definition(name: int, shape: int) -> Iterator[str]:
    """Takes three names."""
    yield f"#{name}=PRODUCT_DEFINITION('','',#22,$);#{name + 1}=PRODUCT_DEFINITION_SHAPE('','',#{name});"
    yield f"#{name + 2}=SHAPE_DEFINITION_REPRESENTATION(#{name + 1},#{shape});"


def face(name: int, edges: Iterable[int], surface: int) -> Iterator[str]:
    """Takes three names, and one for each edge."""
    uses = dict(enumerate(edges, name + 3))
    yield f"#{name}=ADVANCED_FACE('',(#{name + 1}),#{surface},.T.);#{name + 1}=FACE_BOUND('',#{name + 2},.T.);"
    yield f"#{name + 2}=EDGE_LOOP('',({names(uses)}));"
    yield from (f"#{use}=ORIENTED_EDGE('',*,*,#{edge},.T.);" for use, edge in uses.items())


def sheet(faces: Iterable[int]) -> Iterator[str]:
    yield from part("SHELL_BASED_SURFACE_MODEL('',(#99))")
    yield f"#99=OPEN_SHELL('',({names(faces)}));"


def long_curve(edges: int = 1) -> Iterator[str]:
    count, faces = 10 * MANY, range(20 * MANY, 20 * MANY + 5 * edges, 5)
    yield from sheet(faces)
    yield from (f"#{1000 + n}=CARTESIAN_POINT('',({9 * n / (count - 1):f},0.,0.));" for n in range(count))
    yield f"#100=QUASI_UNIFORM_CURVE('',3,({names(range(1000, 1000 + count))}),.UNSPECIFIED.,.F.,.F.);"
    for name in faces:
        yield f"#{name + 4}=EDGE_CURVE('',#30,#31,#100,.T.);"
        yield from face(name, [name + 4], 34)


def large_surface(degree: int = 3, is_crumpled: bool = False) -> Iterator[str]:
    """The patches of a crumpled surface all overlap, so a search can leave none out."""
    yield from sheet([101])
    for n in range(10 * MANY):
        x, y, z = (n * 7 % 10, n * 13 % 11, 1 + n % 3 * 4) if is_crumpled else (n // 1000 / 99, n % 1000 / 99, 0)
        yield f"#{1000 + n}=CARTESIAN_POINT('',({x:f},{y:f},{z:f}));"
    rows = ",".join(f"({names(range(first, first + 1000))})" for first in range(1000, 1000 + 10 * MANY, 1000))
    yield f"#100=QUASI_UNIFORM_SURFACE('',{degree},{degree},({rows}),.UNSPECIFIED.,.F.,.F.,.F.);"
    yield from face(101, [33], 100)


def repeated_face(edges: int = 1) -> Iterator[str]:
    yield from part("MANIFOLD_SOLID_BREP('',#99)")
    yield f"#99=CLOSED_SHELL('',({names([100] * MANY)}));"
    yield from face(100, [33] * edges, 34)


def repeated_loop() -> Iterator[str]:
    yield from sheet([98])
    yield from face(100, [33] * MANY, 34)
    bounds = range(2 * MANY, 3 * MANY)
    yield f"#98=ADVANCED_FACE('',({names(bounds)}),#34,.T.);"
    yield from (f"#{name}=FACE_BOUND('',#102,.T.);" for name in bounds)


def extrusions() -> Iterator[str]:
    faces = range(2 * MANY, 7 * MANY, 5)
    yield from sheet(faces)
    yield from (f"#{100 + n}=CARTESIAN_POINT('',({n / 10:f},0.,0.));" for n in range(MANY))
    yield f"#96=POLYLINE('',({names(range(100, 100 + MANY))}));#97=DIRECTION('',(0.,0.,1.));#98=VECTOR('',#97,1.);"
    for name in faces:
        yield f"#{name + 4}=SURFACE_OF_LINEAR_EXTRUSION('',#96,#98);"
        yield from face(name, [33], name + 4)


def faces_on_one_edge() -> Iterator[str]:
    faces = range(100, 100 + 4 * MANY, 4)
    yield from sheet(faces)
    yield "#98=SPHERICAL_SURFACE('',#5,1.);"
    for name in faces:
        yield from face(name, [33], 98)


def shared_points() -> Iterator[str]:
    yield from part(f"TESSELLATED_SOLID('',({names(range(100, 100 + MANY))}),$)")
    yield f"#99=COORDINATES_LIST('',{MANY},({','.join(f'({n % 300}.,{n // 300}.,{n % 2}.)' for n in range(MANY))}));"
    for n in range(MANY):
        yield f"#{100 + n}=TRIANGULATED_FACE('',#99,3,(),$,(),(({n + 1},{(n + 1) % MANY + 1},{(n + 2) % MANY + 1})));"


def related_shapes(is_chain: bool, has_parts: bool = False) -> Iterator[str]:
    """Each shape holds a solid, and is tied to the one before it or else to the part's own."""
    yield from part()
    for name in range(100, 100 + 6 * MANY, 6):
        yield f"#{name}=SHAPE_REPRESENTATION('',(#{name + 1}),#3);#{name + 1}=FACETED_BREP('',#19);"
        other = name - 6 if is_chain and name > 100 else SHAPE
        yield f"#{name + 2}=SHAPE_REPRESENTATION_RELATIONSHIP('','',#{other},#{name});"
        if has_parts:
            yield from definition(name + 3, name)


def usages(is_mapped: bool) -> Iterator[str]:
    firsts = range(100, 100 + 6 * MANY, 6)
    yield from part()
    yield f"#90=SHAPE_REPRESENTATION('',({names(firsts)}),#3);#91=REPRESENTATION_MAP(#5,#{SHAPE});"
    yield from definition(92, 90)
    for name in firsts:
        yield f"#{name + 1}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',#92,#{PART},$);"
        if is_mapped:
            yield f"#{name}=MAPPED_ITEM('',#91,#5);"
            continue
        yield f"#{name}=AXIS2_PLACEMENT_3D('',#7,$,$);#{name + 2}=ITEM_DEFINED_TRANSFORMATION('','',#5,#{name});"
        yield f"#{name + 3}=REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION('','',#{SHAPE},#90,#{name + 2});"
        yield f"#{name + 4}=PRODUCT_DEFINITION_SHAPE('','',#{name + 1});"
        yield f"#{name + 5}=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{name + 3},#{name + 4});"
