//! The rate at which each level of reward is uniformized.
//!
//! Any rate `λ(r)` that is affine in the reward rate will do. The number of steps by the time `t` and the amount `y` then
//! has the mean `t λ(y / t)`, whichever way the chain has gone. So states that are fast but earn much, such as those
//! under repair, cost steps only for the little time that the bound leaves them.

use crate::numeric::rounding::{HEADROOM, TINY};

/// The slower end is tried at this many halvings of the fastest exit.
const HALVINGS: i32 = 60;
/// A clock that saves less than this factor is not worth its further roundings.
const WORTHWHILE: f64 = 1.1;

/// The states that earn at one rate.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub rate: f64,
    /// The fastest of their exits.
    pub exit: f64,
}

pub struct Clock {
    /// The fastest exit of all, with its headroom.
    pub scale: f64,
    /// For each level, its uniformization rate over `scale`. Each is within five roundings of one affine function.
    pub speeds: Vec<f64>,
}

impl Clock {
    /// The one with the fewest steps at the mean reward rates `asked`. The level `fast` must keep up with every state.
    pub fn best(levels: &[Level], asked: &[f64], fast: Option<usize>) -> Self {
        let fastest = levels.iter().map(|level| level.exit).fold(0.0, f64::max);
        let scale = if fastest > 0.0 { HEADROOM * fastest.max(TINY) } else { 0.0 };
        let (first, last) = (levels[0].rate, levels[levels.len() - 1].rate);
        let shares = |rate: f64| [last - rate, rate - first].map(|part| part / (last - first));
        let speed = |ends: [f64; 2], [a, b]: [f64; 2]| a * ends[0] + b * ends[1];
        let need = |index: usize| if fast == Some(index) { 1.0 } else { levels[index].exit / fastest };
        let with_slow = |end: usize, slow: f64| {
            let (mut ends, slow) = ([0.0; 2], slow.max(need(end * (levels.len() - 1))));
            let others = levels.iter().enumerate().map(|(index, level)| (need(index), shares(level.rate)));
            let least = others
                .filter(|(_, shares)| shares[1 - end] > 0.0)
                .map(|(need, shares)| (need - shares[end] * slow) / shares[1 - end]);
            (ends[end], ends[1 - end]) = (slow, least.fold(slow, f64::max));
            ends
        };
        let steps = |ends: &[f64; 2]| {
            asked.iter().map(|rate| speed(*ends, shares(rate.clamp(first, last)))).fold(0.0, f64::max)
        };
        let halvings = if first < last && fastest > 1e-200 { 1..HALVINGS } else { 0..0 };
        let tried = halvings.flat_map(|halving| [0, 1].map(|end| with_slow(end, 0.5f64.powi(halving))));
        let speeds = |ends| Vec::from_iter(levels.iter().map(|level| speed(ends, shares(level.rate))));
        // The headroom is far more than rounding can take, but a share that has underflowed could leave a level behind.
        let keeps_up =
            |speeds: &Vec<f64>| speeds.iter().enumerate().all(|(index, &speed)| speed >= need(index) * (1.0 - 1e-12));
        let best = tried.filter(|ends| ends[0].max(ends[1]) < 1e30).min_by(|a, b| steps(a).total_cmp(&steps(b)));
        let best = best.filter(|ends| WORTHWHILE * steps(ends) < 1.0).map(speeds).filter(keeps_up);
        Self { scale, speeds: best.unwrap_or_else(|| vec![1.0; levels.len()]) }
    }

    pub fn is_uniform(&self) -> bool {
        self.speeds.iter().all(|&speed| speed == 1.0)
    }
}
