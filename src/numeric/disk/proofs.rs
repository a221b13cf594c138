//! Long-run means and absorption on vectors that lie on disk, with the arguments of `longrun`.
//!
//! A candidate is one vector here, so its residual cannot fall below the rounding of its own entries.

use super::bicgstab::{Bicgstab, inverse};
use super::paged::Paged;
use super::streams::{EMPTY, Streams};
use crate::budget::Interrupted;
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution};
use crate::numeric::matrix::{Form, vector::hull};
use crate::numeric::rounding::{TINY, UNIT};

/// The most vectors on disk, with the caller's and the operand.
pub const LINEAR_VECTORS: usize = 9;

/// The residual that the solver tracks drifts from the true one, and the witness may fall short of its aim.
const MEAN_SHARE: f64 = 0.7;
const ABSORPTION_SHARE: f64 = 0.3;
const WITNESS_SLACK: f64 = 0.25;
/// The solver starts again with another shadow, until so many runs have not halved the width.
const FAILED_RUNS: usize = 3;

const LINE: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);

/// What a state earns.
#[derive(Clone, Copy)]
enum Gain {
    /// The rate in the vector of gains.
    Rate,
    /// 1 for each move.
    Moves,
}

/// The ranges of `gain + Q x` over the states that move, with the true rates.
struct Defects {
    plain: Interval,
    /// Each times the computed inverse of its exit rate.
    scaled: Interval,
}

/// Checks `x`, and leaves its residual to the solver. For [`Gain::Moves`], the defects are those of `Q x` alone.
fn check(solver: &mut Bicgstab, x: &Paged, gains: &Paged, gain: Gain) -> Result<Defects, Interrupted> {
    let (sum, range) = solver.streams.load(x)?;
    let (allowance, level) = (solver.streams.allowance, solver.anchor * sum);
    let (excess, underflow) = (allowance.excess(), allowance.scaled(2.0 * range.high.max(-range.low)).absolute);
    let (share, each_move) = if let Gain::Rate = gain { (1.0, 0.0) } else { (0.0, 1.0) };
    let (forms, inputs) = ([Form::Drift, Form::Spread], [solver.exit, gains]);
    let parts =
        solver.streams.product(forms, inputs, [&solver.residual], |_, _, [drift, spread], [exit, gains], [r]| {
            let [mut plain, mut scaled] = [EMPTY; 2];
            r.fill(0.0);
            for state in (0..r.len()).filter(|&state| exit[state] > 0.0) {
                let (flat, inverse) = (share * gains[state] + drift[state], inverse(exit[state]));
                let noise = excess * spread[state] + 8.0 * UNIT * flat.abs() + underflow;
                let [low, high] = [flat - noise, flat + noise];
                r[state] = each_move + inverse * (flat - level);
                let is_sound = (low * inverse).is_finite() && (high * inverse).is_finite() && inverse > 0.0;
                plain = hull(plain, if is_sound { Interval::new(low, high) } else { LINE });
                scaled = hull(scaled, if is_sound { Interval::new(low * inverse, high * inverse) } else { LINE });
            }
            [plain, scaled]
        })?;
    let [plain, scaled] = [0, 1].map(|index| parts.iter().map(|part| part[index]).fold(EMPTY, hull));
    let outward = |range: Interval| Interval::new(range.low.next_down(), range.high.next_up());
    Ok(Defects { plain: outward(plain), scaled: outward(scaled) })
}

/// Narrows `value` by what `round` proves, until it is as tight as asked or the solver makes no progress.
fn narrow(
    mut value: Interval,
    solver: &mut Bicgstab,
    accuracy: &Accuracy,
    mut round: impl FnMut(&mut Bicgstab) -> Result<Interval, Interrupted>,
) -> Result<Interval, Interrupted> {
    let (mut failed, width) = (0, |value: Interval| value.high - value.low);
    while width(value) > 2.0 * accuracy.aim(value.low) && failed < FAILED_RUNS && solver.streams.budget.poll().is_ok() {
        let before = value;
        value = value.meet(round(solver)?);
        failed += usize::from(width(value) >= width(before) / 2.0);
    }
    Ok(value)
}

/// The mean of `reward` in the bottom component whose states have a positive `exit`; it has more than one.
pub fn long_run(
    streams: &mut Streams,
    exit: &Paged,
    reward: &Paged,
    accuracy: &Accuracy,
) -> Result<Interval, Interrupted> {
    let parts = streams.update([exit, reward], [], |_, _, [exit, reward], []| {
        let own = exit.iter().zip(reward).filter(|(exit, _)| **exit > 0.0);
        own.fold((0.0, EMPTY), |all, (exit, &reward)| (all.0 + 1.0 / exit, hull(all.1, Interval::point(reward))))
    })?;
    let (time, range) = parts.into_iter().fold((0.0, EMPTY), |all, part| (all.0 + part.0, hull(all.1, part.1)));
    // This anchor moves the eigenvalue 0 to about 1, among the others. The level of the solution is then the mean.
    let (bias, anchor) = (&Paged::zeros(streams.states())?, 1.0 / time);
    let solver = &mut Bicgstab::new(streams, exit, anchor)?;
    check(solver, bias, reward, Gain::Rate)?;
    narrow(range, solver, accuracy, |solver| {
        solver.improve(bias, |sum| Ok(MEAN_SHARE * accuracy.aim(anchor * sum)))?;
        Ok(check(solver, bias, reward, Gain::Rate)?.plain)
    })
}

/// The mean over `focus` of what is earned at the rates `gains` until the states with a positive `exit` are left, plus the
/// value of `x` where that happens. They are left with probability 1. `x` is overwritten on them.
pub fn absorption(
    streams: &mut Streams,
    [exit, gains, x]: [&Paged; 3],
    focus: &Distribution,
    accuracy: &Accuracy,
) -> Result<Interval, Interrupted> {
    let (witness, unknown) = (&Paged::zeros(streams.states())?, Interval::new(0.0, f64::INFINITY));
    let solver = &mut Bicgstab::new(streams, exit, 0.0)?;
    // The witness counts the moves to come, so its scaled drift is near -1. `support` is the least size of that.
    let mut support = -check(solver, witness, gains, Gain::Moves)?.scaled.high;
    for _ in 0..FAILED_RUNS {
        if support < 0.5 {
            solver.improve(witness, |_| Ok(WITNESS_SLACK))?;
            support = -check(solver, witness, gains, Gain::Moves)?.scaled.high;
        }
    }
    if support < 0.01 {
        return Ok(unknown);
    }
    let moves = witness.mean(focus)?;
    check(solver, x, gains, Gain::Rate)?;
    narrow(unknown, solver, accuracy, |solver| {
        solver.improve(x, |_| Ok(ABSORPTION_SHARE * accuracy.aim(x.mean(focus)?) / moves))?;
        let Interval { low, high } = check(solver, x, gains, Gain::Rate)?.scaled;
        let delta = high.max(-low) / support * (1.0 + 16.0 * UNIT);
        let (x, witness) = (x.among(focus)?, witness.among(focus)?);
        Ok(focus.enclose(|state| {
            let (x, moves) = (x[&state], witness[&state]);
            let error = if moves == 0.0 { 0.0 } else { delta * moves + 4.0 * UNIT * x.abs() + TINY };
            if error.is_finite() { Interval::new((x - error).max(0.0), x + error) } else { unknown }
        }))
    })
}
