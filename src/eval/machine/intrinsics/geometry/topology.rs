//! Reads edges, faces, shells and meshes.

use super::reader::{DEEPEST, Item, Obstacle, Read, Reader};
use super::table::Kind;
use crate::eval::value::Value;
use crate::geometry::{Degenerate, Edge, Face, Loop, Mesh, Point};

/// The faces of a shell or a solid. Triangles go straight into the mesh.
#[derive(Default)]
pub struct Skin {
    pub faces: Vec<Face>,
    pub mesh: Mesh,
}

impl<'a> Reader<'_, 'a> {
    /// An edge whose curve is not measured is known by its vertices.
    pub fn edge(&mut self, item: &Item<'a>) -> Read<Edge> {
        if item.kind() != Kind::Edge {
            return item.unsupported();
        }
        let instance = item.value.as_instance();
        let mut edge = match instance.and_then(|instance| self.machine.geometry.edge(instance)) {
            // The work is charged on every use, so that the cost does not depend on the cache.
            Some((edge, work)) if self.work.can_afford(*work) => {
                self.work.spend(*work);
                edge.clone()
            }
            _ => {
                let (steps, spent, mut work) = (self.machine.meter.steps_left(), self.work.spent(), self.work);
                let (edge, taint) = self.machine.with_taint(|machine| {
                    let mut reader = Reader { machine, work };
                    let edge = reader.own_edge(item);
                    work = reader.work;
                    edge
                });
                self.machine.taint |= taint;
                self.work = work;
                let is_plain = taint.is_none() && self.machine.meter.steps_left() == steps && work.can_afford(0);
                if let (Some(instance), Ok(edge), true) = (instance, &edge, is_plain) {
                    self.machine.geometry.keep_edge(instance, edge.clone(), work.spent() - spent);
                }
                edge?
            }
        };
        if item.is_reversed {
            edge.reverse();
        }
        Ok(edge)
    }

    /// Reads an edge in its own sense, whatever aliases led to it.
    fn own_edge(&mut self, item: &Item<'a>) -> Read<Edge> {
        let (start, end) = (self.get(item, 0)?, self.get(item, 1)?);
        let is_closed = start.as_instance().is_some_and(|start| end.as_instance() == Some(start));
        let ends = [self.point(start)?, self.point(end)?];
        let read = |this: &mut Self| {
            let curve = this.part(item, 2, Self::item)?;
            Ok((this.curve(&curve)?, this.is_false(item, 3)? == curve.is_reversed))
        };
        Ok(match self.has(item, 2).then(|| supported(read(self))).transpose()?.flatten() {
            Some((curve, same_sense)) => Edge::new(curve, ends, is_closed, same_sense, &mut self.work),
            None => Edge::unmeasured(ends),
        })
    }

    pub fn boundary(&mut self, item: &Item<'a>) -> Read<Loop> {
        let edge = |this: &mut Self, edge| this.item(edge).and_then(|edge| this.edge(&edge));
        let mut edges = match item.kind() {
            Kind::VertexLoop => return self.part(item, 0, Self::point).map(Loop::Vertex),
            Kind::EdgeLoop => self.part(item, 0, |this, edges| this.each(&edges, edge))?,
            Kind::Polygon => {
                let corners = self.part(item, 0, |this, corners| this.each(&corners, Self::point))?;
                corners
                    .iter()
                    .zip(corners.iter().cycle().skip(1))
                    .map(|(&from, &to)| Edge::straight([from, to]))
                    .collect()
            }
            _ => return item.unsupported(),
        };
        if item.is_reversed {
            edges.reverse();
            edges.iter_mut().for_each(Edge::reverse);
        }
        Ok(Loop::Edges(edges))
    }

    pub fn loops(&mut self, face: &Item<'a>) -> Read<Vec<Loop>> {
        let read = |this: &mut Self, bound| {
            let mut bound = this.item(bound)?;
            bound.is_reversed ^= face.is_reversed;
            this.boundary(&bound)
        };
        self.part(face, 0, |this, bounds| this.each(&bounds, read))
    }

    pub fn face(&mut self, item: &Item<'a>) -> Read<Face> {
        if item.kind() != Kind::Face {
            return item.unsupported();
        }
        let read = |this: &mut Self| this.part(item, 1, Self::item).and_then(|surface| this.surface(&surface));
        let (surface, is_reversed) = self.has(item, 1).then(|| supported(read(self))).transpose()?.flatten().unzip();
        let same_sense = !(self.is_false(item, 2)? ^ item.is_reversed ^ is_reversed.unwrap_or(false));
        Ok(Face { surface, same_sense, loops: self.loops(item)? })
    }

    pub fn skin(&mut self, item: &Item<'a>) -> Read<Skin> {
        let mut skin = Skin::default();
        self.gather(item, 0, &mut skin).map(|()| skin)
    }

    fn gather(&mut self, item: &Item<'a>, depth: usize, skin: &mut Skin) -> Read<()> {
        match item.kind() {
            Kind::Shell if depth == DEEPEST => item.checked(Err(Degenerate("is defined by itself"))),
            Kind::Shell => {
                let gather = |this: &mut Self, member| {
                    let mut member = this.item(member)?;
                    member.is_reversed ^= item.is_reversed;
                    this.gather(&member, depth + 1, skin)
                };
                self.part(item, 0, |this, members| this.each(&members, gather)).map(drop)
            }
            Kind::Triangles => self.triangles(item, &mut skin.mesh),
            Kind::Ignored => Ok(()),
            _ => {
                let face = self.face(item)?;
                self.machine.meter.allocate(size_of::<Face>())?;
                skin.faces.push(face);
                Ok(())
            }
        }
    }

    /// A plain triangle is a strip of three corners.
    fn triangles(&mut self, item: &Item<'a>, mesh: &mut Mesh) -> Read<()> {
        let coordinates = self.part(item, 0, |this, list| this.own_item(list).and_then(|list| this.get(&list, 0)))?;
        let indices = self.get(item, 1)?;
        let corner = |this: &mut Self, mut index: Value<'a>| -> Read<Point> {
            let is_indexed = this.machine.len(&indices).is_some_and(|count| count > 0);
            for list in [&indices, &coordinates].into_iter().skip(usize::from(!is_indexed)) {
                let position = index.as_integer().ok_or(Obstacle::Unset)?;
                if !(1..=this.machine.len(list).ok_or(Obstacle::Unset)? as i64).contains(&position) {
                    return item.checked(Err(Degenerate("has a triangle with a corner that is not among its points")));
                }
                index = this.machine.member(list, position as usize - 1)?;
            }
            this.coordinates(index)
        };
        for (position, is_fan) in [(2, false), (3, true)] {
            let add = |this: &mut Self, run: Value<'a>| {
                let corners = this.each(&run, corner)?;
                for last in 2..corners.len() {
                    mesh.add(
                        match (is_fan, last % 2) {
                            (true, _) => [0, last - 1, last],
                            (false, 0) => [last - 2, last - 1, last],
                            (false, _) => [last - 1, last - 2, last],
                        }
                        .map(|position| corners[position]),
                    );
                }
                Ok(())
            };
            if self.has(item, position) {
                self.part(item, position, |this, runs| this.each(&runs, add))?;
            }
        }
        Ok(())
    }
}

impl Skin {
    /// The triangles, and each face as the polygon of its vertices.
    pub fn into_mesh(mut self) -> Mesh {
        for own in self.faces.iter().flat_map(|face| &face.loops) {
            self.mesh.add(own.edges().iter().map(|edge| edge.ends[0]));
        }
        self.mesh
    }
}

/// Gives `None` in place of geometry that is not measured.
fn supported<T>(result: Read<T>) -> Read<Option<T>> {
    match result {
        Err(Obstacle::Unsupported(_)) => Ok(None),
        other => other.map(Some),
    }
}
