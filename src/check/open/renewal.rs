//! What is earned until the chain comes home, if a drift function brings it back from beyond the rim.
//!
//! From the rim, the time and the size of the reward until an exception are at most `V`. Suppose that from each exception they are at most
//! `K` until home. Then a run that meets the rim first has at most `V + K` still to come. If the values inside the window and that
//! leak add up to no more than `K` at each exception, the supposition holds, by induction on the visits to the rim.

use super::round::{INSIDE_SHARE, Parts, ROUGH, Round, Way};
use crate::check::outcome::{Computed, Derived};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Enclosures};
use crate::numeric::matrix::vector;
use crate::space::common::EngineError;
use crate::space::open::{Layout, Return};

pub struct Renewal<'a> {
    pub round: &'a Round<'a>,
    /// The states that are neither home nor on the rim. They are left with probability 1.
    pub active: &'a [bool],
}

pub fn exceptions(round: &Round, drift: &Return) -> Result<Vec<usize>, EngineError> {
    drift.exceptions.iter().map(|marking| round.env.ctmc.index_of(marking)).collect()
}

impl Renewal<'_> {
    /// Until home or the rim.
    pub fn earned(&self, gain: &[f64], accuracy: &Accuracy) -> Computed<Enclosures> {
        self.round.absorbed(self.active, &vec![0.0; gain.len()], Some(gain), &accuracy.share(INSIDE_SHARE / 2.0))
    }

    pub fn way(&self) -> Way {
        Way::Through(self.active.to_vec())
    }

    /// From 0 up to the time and the size of the reward that come after the rim.
    pub fn leak(
        &self,
        parts: &Parts,
        (layout, drift): (&Layout, &Return),
        accuracy: &Accuracy,
    ) -> Computed<Enclosures> {
        let (round, states) = (self.round, self.active.len());
        let exceptions = Vec::from_iter(exceptions(round, drift)?.into_iter().filter(|&state| self.active[state]));
        let most = |each: &Enclosures| exceptions.iter().map(|&state| each.high[state]).fold(0.0, f64::max);
        let mut sizes = vec![1.0; states];
        parts.each.iter().for_each(|part| vector::update(&mut sizes, &part.0, |sum, own| sum + own));
        let inside =
            self.round.absorbed(self.active, &vec![0.0; states], Some(&sizes), &Accuracy::new(ROUGH, 1e-300))?.aside();
        // Half of `K` is for the leak. A quarter is left over, which is far more than any allowance that gives a value.
        let (bound, unknown) = (4.0 * most(inside.peek()), Interval::new(0.0, f64::INFINITY));
        let ends = round.on_rim(|marking| (drift.above(layout, marking) + bound).next_up());
        if parts.allowance.excess() > ROUGH || !ends.iter().all(|end| *end < 1e300) {
            return Ok(Derived::exact(std::iter::repeat_n(unknown, states).collect()));
        }
        let leak = round.absorbed(self.active, &ends, None, &Accuracy { relative: ROUGH, ..*accuracy })?.aside();
        let holds = most(leak.peek()) <= bound / 2.0;
        let known = |_, own: Interval| if holds || own.high == 0.0 { Interval::new(0.0, own.high) } else { unknown };
        Ok(inside.zip(leak).map(|(_, leak)| leak.map(known)))
    }
}
