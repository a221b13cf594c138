//! A value on its way to an answer, inseparable from what it rests on.

use super::answer::Curve;
use super::note::Note;
use crate::numeric::enclosure::Enclosed;
use crate::numeric::method::{Doubt, Method, Proof, Solved};
use crate::numeric::rounding::Allowance;
use crate::space::common::EngineError;

/// What went into a value.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    pub methods: Vec<Method>,
    /// Why the value is only an estimate.
    pub doubts: Vec<Doubt>,
    pub notes: Vec<Note>,
    /// A solver that could not reach the accuracy asked of it.
    pub stalled: Option<Method>,
    /// Whether a nested test stayed undecided in some marking.
    pub undecided: bool,
}

fn join<T: PartialEq>(list: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

impl Provenance {
    fn and(mut self, later: Self) -> Self {
        join(&mut self.methods, later.methods);
        join(&mut self.doubts, later.doubts);
        join(&mut self.notes, later.notes);
        Self { stalled: later.stalled.or(self.stalled), undecided: self.undecided || later.undecided, ..self }
    }

    /// Whether asking for more accuracy could give a narrower proved enclosure.
    pub fn can_improve(&self) -> bool {
        self.doubts.is_empty() && self.stalled.is_none() && !self.undecided
    }
}

/// Whatever is made from the value inherits its provenance, so no caller can drop a doubt.
#[derive(Clone, Debug)]
#[must_use]
pub struct Derived<T> {
    value: T,
    provenance: Provenance,
    /// The course of the value, where its method gave one for free.
    curve: Option<Curve>,
}

impl<T> From<Solved<T>> for Derived<T> {
    fn from(Solved { value, method, proof }: Solved<T>) -> Self {
        let doubts = match proof {
            Proof::Proved => Vec::new(),
            Proof::Estimate(doubt) => vec![doubt],
        };
        Self {
            value,
            provenance: Provenance { methods: Vec::from_iter(method), doubts, ..Provenance::default() },
            curve: None,
        }
    }
}

impl<T> Derived<T> {
    /// What needed no method.
    pub fn exact(value: T) -> Self {
        Solved::trivial(value).into()
    }

    pub fn by(method: Method, value: T) -> Self {
        Solved::proved(value, method).into()
    }

    /// For decisions. A result must be made with [`Derived::map`] or [`Derived::then`].
    pub fn peek(&self) -> &T {
        &self.value
    }

    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    pub fn into_parts(self) -> (T, Provenance, Option<Curve>) {
        (self.value, self.provenance, self.curve)
    }

    /// Another quantity, to which the curve does not belong.
    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Derived<U> {
        Derived { curve: None, ..self.refine(f) }
    }

    /// The same quantity in another form.
    pub fn refine<U>(self, f: impl FnOnce(T) -> U) -> Derived<U> {
        Derived { value: f(self.value), provenance: self.provenance, curve: self.curve }
    }

    /// [`Derived::refine`] by a step that can fail.
    pub fn try_refine<U, E>(self, f: impl FnOnce(T) -> Result<U, E>) -> Result<Derived<U>, E> {
        Ok(Derived { value: f(self.value)?, provenance: self.provenance, curve: self.curve })
    }

    /// A further computation, with its own curve.
    pub fn then<U, E>(self, f: impl FnOnce(T) -> Result<Derived<U>, E>) -> Result<Derived<U>, E> {
        let next = f(self.value)?;
        Ok(Derived { provenance: self.provenance.and(next.provenance), ..next })
    }

    pub fn zip<U>(self, other: Derived<U>) -> Derived<(T, U)> {
        Derived { value: (self.value, other.value), provenance: self.provenance.and(other.provenance), curve: None }
    }

    /// The same quantity, of which `other` tells more.
    pub fn joined<U, V>(self, other: Derived<U>, f: impl FnOnce(T, U) -> V) -> Derived<V> {
        Derived {
            value: f(self.value, other.value),
            provenance: self.provenance.and(other.provenance),
            curve: self.curve,
        }
    }

    pub fn with_curve(self, curve: impl FnOnce(&T) -> Option<Curve>) -> Self {
        Self { curve: curve(&self.value), ..self }
    }

    pub fn with_note(mut self, note: Option<Note>) -> Self {
        join(&mut self.provenance.notes, Vec::from_iter(note));
        self
    }

    /// Marks the last method as stalled, unless the value `is_tight`.
    pub fn stalled_unless(mut self, is_tight: impl FnOnce(&T) -> bool) -> Self {
        self.provenance.stalled = self.provenance.methods.last().copied().filter(|_| !is_tight(&self.value));
        self
    }

    /// How narrow the value is does not matter, or has been judged.
    pub fn aside(self) -> Self {
        self.after_test(|_| false)
    }

    pub fn estimated(mut self, doubt: Doubt) -> Self {
        join(&mut self.provenance.doubts, vec![doubt]);
        self.aside()
    }

    /// The value has decided a test, or left it `open`. How narrow it was no longer matters.
    pub fn after_test(mut self, open: impl FnOnce(&T) -> bool) -> Self {
        (self.provenance.stalled, self.provenance.undecided) = (None, open(&self.value));
        self
    }
}

/// A single part keeps its curve.
impl<T> FromIterator<Derived<T>> for Derived<Vec<T>> {
    fn from_iter<I: IntoIterator<Item = Derived<T>>>(parts: I) -> Self {
        parts.into_iter().fold(Derived::exact(Vec::new()), |mut all, part| {
            all.value.push(part.value);
            Derived {
                curve: part.curve.filter(|_| all.value.len() == 1),
                provenance: all.provenance.and(part.provenance),
                ..all
            }
        })
    }
}

/// What a routine on the exact engines returns.
pub type Computed<T> = Result<Derived<T>, EngineError>;

impl Derived<Enclosed> {
    /// The value and its curve, with what their inputs may be off by.
    pub fn widened(mut self, allowance: Allowance) -> Self {
        for (_, number) in self.curve.iter_mut().flat_map(|curve| &mut curve.points) {
            number.enclosure = allowance.around(number.enclosure);
        }
        self.refine(|all| all.map(|value| allowance.around(value)))
    }
}
