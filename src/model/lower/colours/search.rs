//! Finds the bindings that satisfy a guard without trying them all.
//!
//! The search halves the range of one component after another, and drops a box as soon as interval arithmetic or a
//! subset's table shows that the guard is false in all of it. The work so follows the number of solutions.

use super::table::Table;
use super::{Colours, MAX_SIZE, MAX_STEPS, MAX_UNFOLDED, MAX_WIDTH, Members};
use crate::model::lower::context::Lowerer;
use crate::model::lower::term::{SetId, Term};
use crate::model::{Interval, Op};
use crate::syntax::Span;

/// The solutions, sorted, each with a value for every searched slot.
pub struct Bindings {
    slots: Vec<usize>,
    cells: Vec<f64>,
    pub count: usize,
}

impl Bindings {
    /// Writes one solution into a vector that is indexed by slot.
    pub fn load(&self, row: usize, binding: &mut Vec<f64>) {
        binding.resize(self.slots.iter().max().map_or(0, |last| last + 1), f64::NAN);
        for (&slot, &value) in self.slots.iter().zip(&self.cells[row * self.slots.len()..]) {
            binding[slot] = value;
        }
    }

    pub(super) fn into_table(self) -> Table {
        Table::new(self.slots.len(), self.cells)
    }
}

enum Halt {
    TooMany,
    Undefined,
}

struct Search<'a> {
    colours: &'a Colours,
    constraint: &'a Term,
    domains: Vec<(usize, &'a Table)>,
    sides: Vec<Interval>,
    binding: Vec<f64>,
    found: Bindings,
    room: usize,
}

fn hull(table: &Table, first: usize, end: usize) -> Interval {
    Interval::new(table.row(first)[0], table.row(end - 1)[0])
}

impl Search<'_> {
    /// Goes on with the domain at `level`, all before it being fixed. `holds` says that the guard is true in the box.
    fn level(&mut self, level: usize, holds: bool) -> Result<(), Halt> {
        if let Some(&(slot, table)) = self.domains.get(level) {
            let outcome = self.split(level, 0, table.len(), holds);
            self.sides[slot] = hull(table, 0, table.len());
            return outcome;
        }
        match if holds { 1.0 } else { self.colours.value(self.constraint, &self.binding) } {
            0.0 => return Ok(()),
            undefined if undefined.is_nan() => return Err(Halt::Undefined),
            _ if self.found.count == self.room => return Err(Halt::TooMany),
            _ => {}
        }
        self.found.cells.extend(self.domains.iter().map(|&(slot, _)| self.binding[slot]));
        self.found.count += 1;
        Ok(())
    }

    fn split(&mut self, level: usize, first: usize, end: usize, mut holds: bool) -> Result<(), Halt> {
        let (slot, table) = self.domains[level];
        self.sides[slot] = hull(table, first, end);
        let is_binding = end - first == 1 && level + 1 == self.domains.len();
        if !holds && !is_binding {
            match self.colours.enclose(self.constraint, &self.sides).and_then(Interval::truth) {
                Some(false) => return Ok(()),
                truth => holds = truth.is_some(),
            }
        }
        if end - first == 1 {
            self.binding[slot] = table.row(first)[0];
            return self.level(level + 1, holds);
        }
        let middle = first.midpoint(end);
        self.split(level, first, middle, holds)?;
        self.split(level, middle, end, holds)
    }
}

impl Colours {
    /// That the colour in the slots from `first` on is a member of `set`, if its leaves do not see to that.
    fn restriction(&self, set: SetId, first: usize) -> Option<Term> {
        let width = self.set(set).leaves.len();
        (width > 1 && self.set(set).is_subset)
            .then(|| Term::Member(set, (first..first + width).map(Term::Slot).collect()))
    }
}

impl Lowerer<'_> {
    fn past_limit(&mut self, span: Span, message: String) {
        if std::mem::replace(&mut self.colours.exhausted, true) {
            self.fail(|| message);
        } else {
            self.error("limit", span, message);
        }
    }

    /// Counts `size` more arcs, and reports if unfolding has passed a limit on its size or its work.
    pub fn charge(&mut self, size: usize, span: Span) {
        if !self.colours.grow(size) {
            let message =
                format!("unfolding makes more than {MAX_SIZE} arcs and operators, or nests functions too deep");
            self.past_limit(span, message);
        } else if !self.colours.step(0) {
            self.past_limit(span, format!("unfolding takes more than {MAX_STEPS} steps, which is the limit"));
        }
    }

    /// Reports now if `size` more would pass the limit.
    pub fn foresee(&mut self, size: u64, span: Span) {
        if self.colours.size() + size > MAX_SIZE {
            self.charge(MAX_SIZE as usize, span);
        }
    }

    pub(super) fn too_many(&mut self, span: Span) {
        let message = format!("this unfolds past the limit of {MAX_UNFOLDED} places, transitions or colours");
        self.past_limit(span, message);
    }

    /// The values of the slots, each in its simple set, for which `constraint` holds; at most `room` of them.
    pub(super) fn search(
        &mut self,
        slots: &[(usize, SetId)],
        constraint: &Term,
        span: Span,
        room: usize,
    ) -> Option<Bindings> {
        let colours = &self.colours;
        let domains: Option<Vec<_>> = slots.iter().map(|&(slot, set)| Some((slot, colours.table(set)?))).collect();
        let Some(domains) = domains.filter(|_| !colours.exhausted) else {
            self.fail(|| "a colour set is not known".to_owned());
            return None;
        };
        let found = Bindings { slots: slots.iter().map(|&(slot, _)| slot).collect(), cells: Vec::new(), count: 0 };
        if domains.iter().any(|(_, table)| table.len() == 0) {
            return Some(found);
        }
        let width = found.slots.iter().max().map_or(0, |last| last + 1);
        let mut sides = vec![Interval::point(0.0); width];
        domains.iter().for_each(|&(slot, table)| sides[slot] = hull(table, 0, table.len()));
        let mut search = Search { colours, constraint, domains, sides, binding: vec![f64::NAN; width], found, room };
        let outcome = stacker::maybe_grow(1 << 20, 4 << 20, || search.level(0, false));
        let Search { found, binding, .. } = search;
        match outcome {
            Ok(()) => return Some(found),
            Err(Halt::TooMany) => self.too_many(span),
            Err(Halt::Undefined) if !self.colours.step(0) => self.charge(0, span),
            Err(Halt::Undefined) => {
                let shown: Vec<_> = slots.iter().map(|&(slot, set)| self.colours.show(set, binding[slot])).collect();
                self.error(
                    "bad-number",
                    span,
                    format!("a guard or a colour here is undefined for ({})", shown.join(",")),
                );
            }
        }
        None
    }

    /// The bindings of the variables for which `constraint` holds.
    pub fn bindings(&mut self, variables: &[usize], constraint: &Term, span: Span, room: usize) -> Option<Bindings> {
        let (mut slots, mut all) = (Vec::new(), Vec::new());
        for variable in variables.iter().map(|&index| &self.colours.variables[index]) {
            slots.extend((variable.first_slot..).zip(self.colours.set(variable.set).leaves.iter().copied()));
            all.extend(self.colours.restriction(variable.set, variable.first_slot));
        }
        if slots.len() > MAX_WIDTH {
            self.error("limit", span, format!("the variables here have more than {MAX_WIDTH} components in all"));
        }
        if self.has_failed() {
            return None;
        }
        all.push(constraint.clone());
        self.search(&slots, &Term::Apply(Op::And, all), span, room)
    }

    /// Lists the members of a set, and counts them.
    pub fn list_members(&mut self, set: SetId, span: Span, room: usize) -> Option<usize> {
        if !self.colours.is_known(set) {
            self.fail(|| "its colour set is not known".to_owned());
            return None;
        }
        if self.colours.table(set).is_none() {
            let slots: Vec<_> = self.colours.set(set).leaves.iter().copied().enumerate().collect();
            let constraint = self.colours.restriction(set, 0).unwrap_or(Term::number(1.0));
            self.colours.sets[set.0].members =
                Members::Listed(self.search(&slots, &constraint, span, room)?.into_table());
        }
        let count = self.colours.table(set)?.len();
        if count > room {
            self.too_many(span);
        }
        (count <= room).then_some(count)
    }
}
