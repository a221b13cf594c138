//! State formulas over the tangible markings, as masks.

use super::formula::FINEST;
use super::session::{Doubtful, Session};
use crate::model::{Expr, Interval, Query, Relation, StateFormula, Tokens};
use crate::numeric::{Accuracy, Bounds, vector};
use crate::space::{Direction, Halt};

pub type States = Doubtful<Vec<bool>>;

impl Session<'_> {
    pub fn satisfying(&self, state: &StateFormula) -> Result<States, Halt> {
        let (markov, model) = (self.markov()?, self.model);
        let not = |states: &States| states.negated(|mask| Ok(vector::complement(mask)));
        let and = |a: &States, b: &States| a.monotone(b, |a, b| Ok(vector::both(a, b)));
        let or = |a: &States, b: &States| a.monotone(b, |a, b| Ok(vector::either(a, b)));
        let constant = |holds: bool| {
            self.budget()
                .admit("a set of markings", markov.len() as u64)
                .map(|()| Doubtful::exactly(vec![holds; markov.len()]))
        };
        match state {
            StateFormula::Condition(condition) => {
                let (reads, condition) = (condition.places(), &condition.folded());
                let mask = markov.states.tabulate(
                    Some(&reads),
                    || |marking: &[Tokens]| model.holds(condition, marking),
                    &self.budget(),
                );
                mask.map(Doubtful::exactly)
            }
            StateFormula::Init => {
                let mut states = constant(false)?;
                markov.states.index_of(&model.rules.initial).into_iter().for_each(|index| states.sure[index] = true);
                Ok(states)
            }
            StateFormula::Deadlock => self.dead().map(Doubtful::exactly),
            StateFormula::Enabled(transition) => {
                let rule = model.rules.rule(*transition);
                let fires = |marking: &[Tokens]| Ok(rule.intensity(marking).map_err(|fault| model.fault(fault))? > 0.0);
                markov.states.tabulate(Some(&rule.reads()), || fires, &self.budget()).map(Doubtful::exactly)
            }
            StateFormula::Not(inner) => not(&self.satisfying(inner)?),
            StateFormula::And(parts) => {
                parts.iter().try_fold(constant(true)?, |all, part| and(&all, &self.satisfying(part)?))
            }
            StateFormula::Or(parts) => {
                parts.iter().try_fold(constant(false)?, |any, part| or(&any, &self.satisfying(part)?))
            }
            StateFormula::Iff(a, b) => {
                let (a, b) = (self.satisfying(a)?, self.satisfying(b)?);
                or(&and(&a, &b)?, &and(&not(&a)?, &not(&b)?)?)
            }
            StateFormula::Test { query, relation, threshold } if !super::ctl::is_qualitative(query, threshold) => {
                let (bounds, threshold) = self.decisive(query, *relation, threshold)?;
                let side = |hopeful| {
                    (0..markov.len()).map(|i| bounds.at(i).compare(*relation, threshold).unwrap_or(hopeful)).collect()
                };
                Ok(Doubtful::between(side(false), side(true)))
            }
            StateFormula::Test { .. } | StateFormula::Exists(_) | StateFormula::Forall(_) => {
                let (sets, budget) = (self.sets(state)?, self.budget());
                let graph = self.graph()?;
                let mask = |set| {
                    let member = graph.member(set);
                    markov.states.tabulate(None, || |marking: &[Tokens]| Ok(member(marking)), &budget)
                };
                Ok(Doubtful { sure: mask(sets.sure)?, possible: sets.possible.map(mask).transpose()? })
            }
        }
    }

    /// A marking that is never left is dead, unless a firing in it changes nothing.
    fn dead(&self) -> Result<Vec<bool>, Halt> {
        let (model, states, budget) = (self.model, &self.markov()?.states, self.budget());
        let mut dead: Vec<_> = self.chain(Direction::Backward)?.exit.iter().map(|&exit| exit == 0.0).collect();
        let (mut next, mut firable) = (0, Vec::new());
        for run in dead.chunk_by_mut(|a, b| a == b) {
            let range = next..next + run.len();
            next = range.end;
            if run[0] {
                let mut run = run.iter_mut();
                states.try_markings(range, None, |marking, _| {
                    budget.poll()?;
                    model.rules.firable(marking, &mut firable).map_err(|fault| model.fault(fault))?;
                    run.next().into_iter().for_each(|dead| *dead = firable.is_empty());
                    Ok(())
                })?;
            }
        }
        Ok(dead)
    }

    /// The query's bounds in all states, tightened until none straddles the threshold or nothing more can be gained.
    pub fn decisive(&self, query: &Query, relation: Relation, threshold: &Expr) -> Result<(Bounds, Interval), Halt> {
        let threshold = Interval::point(threshold.eval(&[]));
        let floor = Some(threshold.low.abs()).filter(|floor| floor.is_normal()).unwrap_or(1e-30);
        let mut accuracy =
            Accuracy { relative: self.options.numerical_precision().clamp(FINEST, 1e-6), floor, focus: None };
        let (outer_stall, outer_doubt, mut best) = (self.stalled.take(), self.undecided.take(), None::<Bounds>);
        let (bounds, open) = loop {
            let estimates = self.record.borrow().estimates;
            let mut bounds = self.query(query, &accuracy)?;
            let estimated = self.record.borrow().estimates > estimates;
            if let Some(best) = best.take().filter(|_| !estimated) {
                bounds = bounds.map(|i, new| Interval::new(new.low.max(best.low[i]), new.high.min(best.high[i])));
            }
            let open = (0..bounds.low.len()).any(|state| bounds.at(state).compare(relation, threshold).is_none());
            if !open || estimated || accuracy.relative <= FINEST || self.stalled.get().is_some() || self.undecided.get()
            {
                break (bounds, open);
            }
            (accuracy.relative, best) = ((accuracy.relative * 1e-4).max(FINEST), Some(bounds));
        };
        self.stalled.set(outer_stall);
        self.undecided.set(outer_doubt || open);
        Ok((bounds, threshold))
    }
}
