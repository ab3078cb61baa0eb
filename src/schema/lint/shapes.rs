//! A shape is what is known of the type of an expression. A type that cannot be inferred is unknown, and fits anything.

use std::cell::OnceCell;
use std::ops::BitOr;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Linter;
use crate::express::Symbol;
use crate::express::ast::{self, AggregateKind, TypeKind};
use crate::schema::{EntityId, Item, Schema, ScopeId, Type, TypeId, Underlying};

/// A union of more forms than this is unknown. The enumerations of IFC's `PredefinedType` are about half as many.
const LARGEST_UNION: usize = 400;

#[derive(Clone, Copy)]
pub struct Shape {
    pub form: Form,
    pub basis: Basis,
    /// This is the constant value that results from a test for a type that this schema lacks. False also stands for
    /// zero and for empty.
    pub fixed: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Form {
    Declared(Type),
    /// An enumeration item, and its type if that is written before it. Several types may list one item.
    Item(Symbol, Option<TypeId>),
    /// The list holds the form of the members.
    Aggregate(AggregateKind, ListId),
    Union(ListId),
    /// `?`, and the members of `[]`.
    Nothing,
}

/// The basis says how a shape is known. The cases are ordered from the most to the least certain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    /// It is drawn from the instances of an entity that the rule names, so it is the same under any schema.
    Extent,
    Declaration,
    /// It came through a generic function, NVL, an operator or a union.
    Inference,
}

impl Shape {
    pub const UNKNOWN: Self = Self::of(Type::Generic);
    pub const NUMBER: Self = Self::of(Type::Number);
    pub const LOGICAL: Self = Self::of(Type::Logical);
    pub const STRING: Self = Self::of(Type::String(None));
    pub const BINARY: Self = Self::of(Type::Binary(None));

    pub const fn of(ty: Type) -> Self {
        Self::new(Form::Declared(ty))
    }

    pub const fn new(form: Form) -> Self {
        Self { form, basis: Basis::Declaration, fixed: None }
    }

    pub fn inferred(self) -> Self {
        Self { basis: Basis::Inference, ..self }
    }

    pub fn fixed_at(self, fixed: Option<bool>) -> Self {
        Self { fixed, ..self }
    }
}

/// A set of the kinds of value that never equal each other.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Kinds(u8);

impl Kinds {
    pub const NUMBER: Self = Self(1);
    pub const STRING: Self = Self(2);
    pub const BINARY: Self = Self(4);
    pub const LOGICAL: Self = Self(8);
    pub const ITEM: Self = Self(16);
    pub const INSTANCE: Self = Self(32);
    pub const AGGREGATE: Self = Self(64);
    pub const ANY: Self = Self(127);

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn shared(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a value of some form can be, through all defined types, selects and unions.
#[derive(Default)]
pub struct Choices {
    pub entities: Vec<EntityId>,
    /// The members of the aggregates.
    pub members: Vec<Form>,
    /// Simple types, and enumerations.
    pub simple: Vec<Type>,
    /// Single enumeration items.
    pub items: Vec<(Symbol, Option<TypeId>)>,
    /// One of the aggregates can be an ARRAY, whose first index need not be 1.
    pub has_array: bool,
    /// The value can be more than these, because its type is generic, extensible or unresolved.
    pub is_open: bool,
    /// All the enumeration items, once they were needed, unless an extension elsewhere may add to them.
    pub all_items: OnceCell<Option<FxHashSet<Symbol>>>,
    kinds: Kinds,
    /// The number of forms that were visited to find these.
    cost: usize,
}

impl Choices {
    pub fn of(schema: &Schema, form: Form) -> Self {
        Self::gather(schema, &[], form)
    }

    fn gather(schema: &Schema, lists: &[Rc<[Form]>], form: Form) -> Self {
        let mut choices = Self::default();
        let mut seen = FxHashSet::default();
        let mut pending = vec![form];
        while let Some(form) = pending.pop() {
            choices.cost += 1;
            match form {
                Form::Nothing | Form::Declared(Type::Generic | Type::GenericEntity | Type::Unresolved) => {
                    choices.is_open = true;
                }
                Form::Union(list) => pending.extend(&*lists[list.0]),
                Form::Item(item, ty) => {
                    choices.items.push((item, ty));
                    choices.kinds = choices.kinds | Kinds::ITEM;
                }
                Form::Aggregate(kind, list) => choices.add_aggregate(kind, lists[list.0][0]),
                Form::Declared(Type::Aggregate(id)) => {
                    choices.add_aggregate(schema[id].kind, Form::Declared(schema[id].member));
                }
                Form::Declared(Type::Entity(id)) => {
                    choices.entities.push(id);
                    choices.kinds = choices.kinds | Kinds::INSTANCE;
                }
                Form::Declared(Type::Defined(id)) if !seen.insert(id) => {}
                Form::Declared(ty @ Type::Defined(id)) => match &schema[id].underlying {
                    Underlying::Type(ty) => pending.push(Form::Declared(*ty)),
                    Underlying::Enumeration(_) => choices.add_simple(ty, Kinds::ITEM),
                    Underlying::Select(members) => {
                        choices.is_open |= schema[id].choices().is_some_and(|own| own.is_extensible);
                        pending.extend(members.iter().copied().map(Form::Declared));
                    }
                },
                Form::Declared(ty @ (Type::Integer | Type::Real | Type::Number)) => {
                    choices.add_simple(ty, Kinds::NUMBER)
                }
                Form::Declared(ty @ (Type::Boolean | Type::Logical)) => choices.add_simple(ty, Kinds::LOGICAL),
                Form::Declared(ty @ Type::String(_)) => choices.add_simple(ty, Kinds::STRING),
                Form::Declared(ty @ Type::Binary(_)) => choices.add_simple(ty, Kinds::BINARY),
            }
        }
        choices
    }

    fn add_simple(&mut self, ty: Type, kind: Kinds) {
        self.simple.push(ty);
        self.kinds = self.kinds | kind;
    }

    fn add_aggregate(&mut self, kind: AggregateKind, member: Form) {
        self.members.push(member);
        self.has_array |= matches!(kind, AggregateKind::Array | AggregateKind::Any);
        self.kinds = self.kinds | Kinds::AGGREGATE;
    }

    pub fn kinds(&self) -> Kinds {
        if self.is_open || self.kinds == Kinds::default() { Kinds::ANY } else { self.kinds }
    }

    pub fn is_aggregate(&self) -> bool {
        self.kinds() == Kinds::AGGREGATE
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ListId(usize);

/// The interned parts of forms, and what has been worked out for each form.
#[derive(Default)]
pub struct Forms {
    lists: Vec<Rc<[Form]>>,
    ids: FxHashMap<Rc<[Form]>, ListId>,
    choices: FxHashMap<Form, Rc<Choices>>,
    members: FxHashMap<Form, Form>,
}

impl Forms {
    fn intern(&mut self, list: &[Form]) -> ListId {
        if let Some(&id) = self.ids.get(list) {
            return id;
        }
        let (id, list) = (ListId(self.lists.len()), Rc::<[Form]>::from(list));
        self.lists.push(Rc::clone(&list));
        self.ids.insert(list, id);
        id
    }

    pub fn union(&mut self, forms: impl IntoIterator<Item = Form>) -> Form {
        let (mut all, mut seen) = (Vec::new(), FxHashSet::default());
        for form in forms {
            match form {
                Form::Nothing => {}
                Form::Union(list) => all.extend(self.lists[list.0].iter().filter(|&&each| seen.insert(each))),
                _ => all.extend(seen.insert(form).then_some(form)),
            }
            if form == Shape::UNKNOWN.form || all.len() > LARGEST_UNION {
                return Shape::UNKNOWN.form;
            }
        }
        match all[..] {
            [] => Form::Nothing,
            [only] => only,
            _ => Form::Union(self.intern(&all)),
        }
    }
}

impl Linter<'_> {
    pub(super) fn choices(&mut self, shape: Shape) -> Rc<Choices> {
        if let Some(known) = self.forms.choices.get(&shape.form) {
            return Rc::clone(known);
        }
        let form = if self.afford(1) { shape.form } else { Form::Nothing };
        let choices = Rc::new(Choices::gather(self.schema, &self.forms.lists, form));
        self.afford(choices.cost);
        self.forms.choices.insert(shape.form, Rc::clone(&choices));
        choices
    }

    pub(super) fn kinds(&mut self, shape: Shape) -> Kinds {
        self.choices(shape).kinds()
    }

    pub(super) fn aggregate(&mut self, kind: AggregateKind, member: Shape) -> Shape {
        Shape { form: Form::Aggregate(kind, self.forms.intern(&[member.form])), fixed: None, ..member }
    }

    /// Returns the shape of a value that has any one of some shapes.
    pub(super) fn either(&mut self, shapes: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::new(self.forms.union(shapes.into_iter().map(|shape| shape.form))).inferred()
    }

    /// Returns the shape of `x[i]`, which for a string is a string.
    pub(super) fn member(&mut self, shape: Shape) -> Shape {
        let choices = self.choices(shape);
        let form = self.forms.members.get(&shape.form).copied().unwrap_or_else(|| {
            let texts = choices.simple.iter().filter(|ty| matches!(ty, Type::String(_) | Type::Binary(_)));
            let all = choices.members.iter().copied().chain(texts.copied().map(Form::Declared));
            let form = if choices.is_open { Shape::UNKNOWN.form } else { self.forms.union(all) };
            self.forms.members.insert(shape.form, form);
            form
        });
        let is_plain = choices.simple.is_empty() && !matches!(form, Form::Union(_));
        Shape { form, basis: if is_plain { shape.basis } else { Basis::Inference }, fixed: None }
    }

    pub(super) fn declared_shape(&mut self, scope: ScopeId, ty: &ast::Type) -> Shape {
        self.labelled_shape(scope, ty, &FxHashMap::default())
    }

    /// Returns the shape of a declared type, in which each type label stands for the shape that a call has given it.
    pub(super) fn labelled_shape(
        &mut self,
        scope: ScopeId,
        mut ty: &ast::Type,
        labels: &FxHashMap<Symbol, Shape>,
    ) -> Shape {
        let mut kinds = Vec::new();
        let base = loop {
            break match &ty.kind {
                TypeKind::Aggregate(aggregate) => {
                    kinds.push(aggregate.kind);
                    ty = &aggregate.member;
                    continue;
                }
                TypeKind::Named(name) => {
                    Shape::of(self.schema.lookup(scope, name.symbol).and_then(Item::ty).unwrap_or(Type::Unresolved))
                }
                TypeKind::Generic | TypeKind::GenericEntity | TypeKind::Error => {
                    ty.label.and_then(|label| labels.get(&label)).copied().unwrap_or(Shape::UNKNOWN)
                }
                TypeKind::Integer | TypeKind::Real(_) | TypeKind::Number => Shape::NUMBER,
                TypeKind::Boolean | TypeKind::Logical => Shape::LOGICAL,
                TypeKind::String(_) => Shape::STRING,
                TypeKind::Binary(_) => Shape::BINARY,
            };
        };
        kinds.into_iter().rev().fold(base, |member, kind| self.aggregate(kind, member))
    }
}
