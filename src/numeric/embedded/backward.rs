//! The periods of a stiff group by the transient solvers: a value for each way in which they end, from all starts at once.

use std::collections::BTreeMap;

use super::process::{Group, Period, Problem};
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::Accuracy;
use crate::numeric::matrix::{Chain, Csr, Values};
use crate::numeric::method::{Solved, TransientSolver};
use crate::numeric::rounding::Allowance;
use crate::numeric::transient::{Span, Transient, solve_transient};

/// A number that is not known closely, and whose doubt is within this factor of the cut, counts that doubt as missing.
const SMALL: f64 = 1e10;

/// For each next start, the states of the group that lead there: at a rate, and when the clock rings.
type Columns = BTreeMap<u32, [Vec<(usize, f64)>; 2]>;

fn columns(problem: Problem, group: &Group) -> Columns {
    let mut columns = Columns::new();
    for (index, &state) in group.states.iter().enumerate() {
        problem.endings(state).for_each(|(column, rate)| columns.entry(column).or_default()[0].push((index, rate)));
        problem.ringings(state).for_each(|(column, share)| columns.entry(column).or_default()[1].push((index, share)));
    }
    columns
}

/// The number of transient problems, roughly.
pub fn count(problem: Problem, group: &Group) -> usize {
    columns(problem, group).values().flatten().filter(|part| !part.is_empty()).count() + problem.earnings.len()
}

/// The moves within a period. One more state stands for its end.
fn subordinated(problem: Problem, group: &Group) -> Csr {
    let (mut matrix, end) = (Csr::default(), group.states.len() as u32);
    for &state in &group.states {
        let staying = problem.process.keeps.row(state).filter(|&(next, _)| problem.inner[next]);
        let staying = staying.map(|(next, rate)| (group.states.partition_point(|&own| own < next) as u32, rate));
        matrix.push_row(&mut Vec::from_iter(staying.chain(problem.endings(state).map(|(_, rate)| (end, rate)))));
    }
    matrix.push_row(&mut []);
    matrix.inherited = problem.process.allowance;
    matrix
}

/// The floor of `accuracy` is the cut. `steps` learns the method and the proof of each solution.
pub fn periods(
    problem: Problem,
    group: &Group,
    (accuracy, asked): (&Accuracy, Option<TransientSolver>),
    steps: &mut Vec<Solved<()>>,
    budget: &Budget,
) -> Result<Vec<Period>, Interrupted> {
    let (matrix, columns, size) = (subordinated(problem, group), columns(problem, group), group.states.len());
    let _room = budget.reserve("the embedded chain", (32 * group.starts.len() * columns.len()) as u64)?;
    let (exit, active) = (matrix.row_sums(), Vec::from_iter((0..=size).map(|index| index < size)));
    let (chain, cut) = (Chain::new(&matrix, &exit), accuracy.floor);
    let mut solve = |parts: [Vec<f64>; 2], unit: f64| {
        let mut sums = vec![Interval::point(0.0); group.starts.len()];
        for (values, span) in parts.into_iter().zip([Span::cumulative(group.delay), Span::instant(group.delay)]) {
            if values.iter().all(|&value| value == 0.0) {
                continue;
            }
            let (transient, accuracy) =
                (Transient { chain, active: &active, span }, Accuracy::new(accuracy.relative, cut * unit));
            let solved = solve_transient(&transient, &Values::Real(values), &accuracy, asked, &budget.silent())?;
            budget.poll()?;
            steps.push(solved.map(|solution| {
                let each = solution.value.into_each();
                for (sum, start) in sums.iter_mut().zip(&group.starts) {
                    *sum = *sum + each.at(group.states.partition_point(|state| state < start));
                }
            }));
        }
        Ok::<_, Interrupted>(sums)
    };
    let mut periods = vec![Period { missing: cut, ..Period::default() }; group.starts.len()];
    // Takes the lower end, and books the doubt on the period.
    let book = |period: &mut Period, value: Interval, unit: f64| {
        let low = if value.low < cut * unit { 0.0 } else { value.low };
        let doubt = value.high - low;
        if doubt <= 4.0 * accuracy.relative * low || doubt > SMALL * cut * unit && doubt < low {
            period.relative = period.relative.max(if doubt > 0.0 { doubt / low } else { 0.0 });
        } else {
            period.missing += doubt / unit;
        }
        low
    };
    for (done, (&column, parts)) in columns.iter().enumerate() {
        budget.report("the embedded chain", Some(done as f64 / columns.len() as f64));
        let dense = parts.each_ref().map(|part| {
            let mut values = vec![0.0; size + 1];
            part.iter().for_each(|&(index, value)| values[index] += value);
            values
        });
        for (period, value) in periods.iter_mut().zip(solve(dense, 1.0)?) {
            let share = book(period, value, 1.0);
            period.next.extend((share > 0.0).then_some((column, share)));
        }
    }
    for (earning, &most) in problem.earnings.iter().zip(problem.most) {
        let own = |values: &Vec<f64>| Vec::from_iter(group.states.iter().map(|&state| values[state]).chain([0.0]));
        for (period, value) in periods.iter_mut().zip(solve([&earning.rates, &earning.firings].map(own), most)?) {
            let earned = book(period, value, most);
            period.earned.push(earned);
        }
    }
    // The values were sums over a row, and an error in the delay is one in the time that is earned.
    let given = group.allowance + problem.process.allowance + Allowance::roundings(4);
    for period in &mut periods {
        period.relative += given.relative;
        period.missing = (2.0 * period.missing * (1.0 + given.excess())).min(1.0);
    }
    Ok(periods)
}
