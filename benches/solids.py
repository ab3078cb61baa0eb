#!/usr/bin/env python3
"""Have Open CASCADE write sound solids with every kind of curve and surface, in millimetres, inches and metres."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from OCP import BRepAlgoAPI, BRepBuilderAPI, BRepOffsetAPI, BRepPrimAPI
from OCP.BRep import BRep_Builder
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepFilletAPI import BRepFilletAPI_MakeChamfer, BRepFilletAPI_MakeFillet
from OCP.Geom import Geom_BezierCurve
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Elips, gp_Parab, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Message import Message
from OCP.STEPControl import STEPControl_StepModelType, STEPControl_Writer
from OCP.TopAbs import TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound

try:
    from OCP.collections import Array1_gp_Pnt as Points
except ImportError:
    from OCP.TColgp import TColgp_Array1OfPnt as Points

Triple = tuple[float, float, float]
ORIGIN, UP = (0, 0, 0), (0, 0, 1)
# The solids take these units and schemas in turn, and each is written in millimetres too.
FORMATS = [("MM", "AP214IS"), ("INCH", "AP203"), ("M", "AP242DIS")]


def axes(origin: Triple = ORIGIN, axis: Triple = UP) -> Any:
    return gp_Ax2(gp_Pnt(*origin), gp_Dir(*axis))


def box(corner: Triple, *sides: float) -> Any:
    return BRepPrimAPI.BRepPrimAPI_MakeBox(gp_Pnt(*corner), *sides).Shape()


def cylinder(radius: float, height: float, origin: Triple = ORIGIN, axis: Triple = UP) -> Any:
    return BRepPrimAPI.BRepPrimAPI_MakeCylinder(axes(origin, axis), radius, height).Shape()


def cut(one: Any, other: Any) -> Any:
    return BRepAlgoAPI.BRepAlgoAPI_Cut(one, other).Shape()


def fuse(one: Any, other: Any) -> Any:
    return BRepAlgoAPI.BRepAlgoAPI_Fuse(one, other).Shape()


def wire(*pieces: Any) -> Any:
    """Each piece is a tuple of a conic and its limits, or a list of the control points of a line or a Bézier curve."""
    maker = BRepBuilderAPI.BRepBuilderAPI_MakeWire()
    for piece in pieces:
        given = [gp_Pnt(*point) for point in piece] if isinstance(piece, list) else list(piece)
        if isinstance(piece, list) and len(piece) > 2:
            points = Points(1, len(given))
            for position, point in enumerate(given, 1):
                points.SetValue(position, point)
            given = [Geom_BezierCurve(points)]
        maker.Add(BRepBuilderAPI.BRepBuilderAPI_MakeEdge(*given).Edge())
    return maker.Wire()


def face(*pieces: Any) -> Any:
    return BRepBuilderAPI.BRepBuilderAPI_MakeFace(wire(*pieces)).Face()


def turned(profile: Any, angle: float = math.tau) -> Any:
    return BRepPrimAPI.BRepPrimAPI_MakeRevol(profile, gp_Ax1(gp_Pnt(), gp_Dir(*UP)), angle).Shape()


def blended(shape: Any, size: float, kind: Any = BRepFilletAPI_MakeFillet) -> Any:
    maker, edges = kind(shape), TopExp_Explorer(shape, TopAbs_ShapeEnum.TopAbs_EDGE)
    while edges.More():
        maker.Add(size, TopoDS.Edge(edges.Current()))
        edges.Next()
    return maker.Shape()


def assembly(*shapes: Any) -> Any:
    compound, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(compound)
    for position, shape in enumerate(shapes):
        move = gp_Trsf()
        move.SetRotation(gp_Ax1(gp_Pnt(0, 60 * position, 0), gp_Dir(1, 0, 0)), position)
        builder.Add(compound, shape.Moved(TopLoc_Location(move)))
    return compound


def solids() -> Iterator[tuple[str, Any]]:
    ball, block = BRepPrimAPI.BRepPrimAPI_MakeSphere(10).Shape(), box((-15, -15, -15), 30, 30, 30)
    ring, cone = BRepPrimAPI.BRepPrimAPI_MakeTorus(20, 5).Shape(), BRepPrimAPI.BRepPrimAPI_MakeCone(10, 0, 20).Shape()
    slanted = BRepPrimAPI.BRepPrimAPI_MakeBox(axes((3, -20, 0), (2, 0, 1)), 90, 90, 90).Shape()
    bulge = [(0, 0, 0), (20, 0, 0), (15, 0, 20), (0, 0, 20)]
    side = [(10, 0, 0), (20, 0, 8), (2, 0, 14), (8, 0, 25)]
    vase = face(side, [side[-1], (0, 0, 25)], [(0, 0, 25), ORIGIN], [ORIGIN, side[0]])
    oval, tee = (
        gp_Elips(axes((20, 0, 0), (0, 1, 0)), 6, 3),
        fuse(cylinder(8, 40), cylinder(5, 20, (0, 0, 20), (1, 0, 0))),
    )
    arch = face((gp_Parab(axes(), 2), -8.0, 8.0), [(8, 8, 0), (8, -8, 0)])
    shapes = {
        "ball": ball,
        "ring": ring,
        "cone": cone,
        "half-ball": cut(ball, box((-20, -20, 0), 40, 40, 20)),
        "ball-wedge": BRepPrimAPI.BRepPrimAPI_MakeSphere(10, 5.0).Shape(),
        "notched-ball": cut(ball, box((-22, 2, 2), 20, 20, 20)),
        "ball-on-stick": fuse(ball, cylinder(2, 30, ORIGIN, (-1, 1, 0))),
        "drilled-ball": cut(ball, cylinder(3, 40, (0, -20, 0), (0, 1, 0))),
        "dimple": cut(box((-15, -15, -15), 30, 30, 12), ball),
        "cavity": cut(block, ball),
        "elbow": BRepPrimAPI.BRepPrimAPI_MakeTorus(20, 5, 4.5).Shape(),
        "ring-with-pin": fuse(ring, cylinder(2, 20, (-20, 0, 0), (-1, 0, 0))),
        "sliced-ring": cut(ring, box((-40, 17, -10), 80, 40, 20)),
        "groove": cut(cylinder(20, 30, (0, 0, -15)), ring),
        "hyperbola": cut(cone, box((-23, -20, -5), 20, 40, 40)),
        "parabola": BRepPrimAPI.BRepPrimAPI_MakePrism(arch, gp_Vec(0, 0, 5)).Shape(),
        "sliced-cone": cut(cone, slanted),
        "filleted-boss": blended(fuse(cylinder(20, 5), cylinder(8, 20)), 1),
        "filleted-bore": blended(cut(block, cylinder(6, 20)), 1),
        "drilled-cone": cut(cone, cylinder(2, 40, (0, -20, 6), (0, 1, 0))),
        "mitre": cut(cylinder(8, 40, (0, 0, -20)), slanted),
        "tee": tee,
        "cross": fuse(cylinder(5, 40), cylinder(5, 40, (-20, 0, 20), (1, 0, 0))),
        "rounded-block": blended(block, 4),
        "rounded-can": blended(cylinder(10, 20), 3),
        "spindle-can": blended(cylinder(10, 20), 7),
        "rounded-tee": blended(tee, 1),
        "chamfered-can": blended(cylinder(10, 20), 2, BRepFilletAPI_MakeChamfer),
        "rounded-quarter": blended(cut(cylinder(20, 10), box((-30, -30, -5), 35, 60, 20)), 2),
        "ring-patch": cut(cut(ring, box((-30, -30, -9), 35, 60, 20)), box((-30, -30, -9), 60, 60, 10)),
        "vase": turned(vase),
        "part-vase": turned(vase, 2.0),
        "bulb": turned(face(bulge, [bulge[-1], ORIGIN])),
        "oval-ring": turned(face((oval,))),
        "oval-elbow": turned(face((oval,)), 2.0),
        "oval-bar": BRepPrimAPI.BRepPrimAPI_MakePrism(face((oval,)), gp_Vec(3, 20, 1)).Shape(),
        "moulding": BRepPrimAPI.BRepPrimAPI_MakePrism(vase, gp_Vec(0, 20, 0)).Shape(),
        "pipe": BRepOffsetAPI.BRepOffsetAPI_MakePipe(
            wire([ORIGIN, (0, 0, 20), (20, 5, 30), (30, 20, 50)]), face((gp_Circ(axes(), 3),))
        ).Shape(),
        "foil": box(ORIGIN, 300, 200, 0.001),
        "assembly": assembly(block, assembly(cone, cone, ring), block),
    }
    loft = BRepOffsetAPI.BRepOffsetAPI_ThruSections(True)
    for height, radius in [(0, 10), (10, 5), (25, 8)]:
        loft.AddWire(wire((gp_Circ(axes((height / 5, 0, height)), radius),)))
    shapes["loft"] = loft.Shape()
    mirror = gp_Trsf()
    mirror.SetMirror(axes(ORIGIN, (1, 0, 0)))
    for name, shape in shapes.items():
        yield name, shape
        yield f"{name}-mirrored", BRepBuilderAPI.BRepBuilderAPI_Transform(shape, mirror, True).Shape()
    for name in ("ball", "ring", "cone", "notched-ball", "rounded-can", "bulb", "drilled-cone"):
        yield f"{name}-nurbs", BRepBuilderAPI.BRepBuilderAPI_NurbsConvert(shapes[name]).Shape()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    STEPControl_Writer()  # The first writer defines the settings.
    Interface_Static.SetIVal_s("write.step.assembly", 2)
    for number, (name, shape) in enumerate(solids()):
        if not BRepCheck_Analyzer(shape).IsValid():
            print(f"{name} is left out, since Open CASCADE holds it invalid")
            continue
        unit, schema = FORMATS[number % len(FORMATS)]
        for own in dict.fromkeys(["MM", unit]):
            Interface_Static.SetCVal_s("write.step.unit", own)
            Interface_Static.SetCVal_s("write.step.schema", schema)
            writer = STEPControl_Writer()
            writer.Model(True)
            writer.Transfer(shape, STEPControl_StepModelType.STEPControl_AsIs)
            writer.Write(str(folder / f"{name}-{own.lower()}.stp"))


if __name__ == "__main__":
    main()
