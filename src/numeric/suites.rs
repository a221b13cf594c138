//! What every [`Operator`] and every solver must do. A new one is a line in a table.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};

use super::rounding::Allowance;
use crate::budget::{Budget, Interrupted};
use crate::model::Interval;
use crate::numeric::enclosure::{Accuracy, Distribution, Enclosed};
use crate::numeric::longrun::{Absorption, LongRun, solve_absorption, solve_long_run};
use crate::numeric::matrix::{Chain, Csr, Form, Operator, Values, multiply};
use crate::numeric::method::{
    IterativeSolver, LinearSolver, Method, Proof, RewardSolver, Solved, Solver, TransientSolver,
};
use crate::numeric::reward::{Between, Cut, Firing, Fourier, Levels, Occupation, Paths, Sericola, Side, Snap};
use crate::numeric::transient::{Span, Transient, solve_transient};

/// Compares all that `operator` does with its `entries`, given as row, column and rate.
pub fn check_operator(name: &str, operator: &dyn Operator, states: usize, entries: &[(usize, usize, f64)]) {
    let starts = operator.boundaries();
    assert!(starts[0] == 0 && starts.is_sorted_by(|a, b| a < b) && operator.states() == states, "{name}: blocks");
    let mut left = std::collections::BTreeMap::new();
    entries.iter().for_each(|&(row, column, rate)| *left.entry((row, column)).or_insert(0.0) += rate);
    assert!(operator.entries() >= left.len() as u64 && operator.bytes() > 0, "{name}: size");
    let mut lengths = vec![0; states];
    left.keys().for_each(|at| lengths[at.0] += 1);
    let longest = Allowance::roundings(lengths.into_iter().max().unwrap_or(0));
    assert!(operator.allowance().relative >= longest.relative && operator.work() > 0.0, "{name}: allowance");
    let expected = left.clone();
    for block in 0..operator.blocks() {
        let read = operator.columns_read(block);
        operator.visit(block, &mut |row, column, rate| {
            assert!(
                operator.rows(block).contains(&row) && row != column && rate > 0.0,
                "{name}: entry {row}, {column}"
            );
            assert!(read.iter().any(|range| range.contains(&column)), "{name}: column {column} is not announced");
            *left.get_mut(&(row, column)).unwrap_or_else(|| panic!("{name}: no entry is at {row}, {column}")) -= rate;
        });
    }
    assert!(left.iter().all(|(at, rest)| rest.abs() <= 1e-13 * expected[at]), "{name}: visit");

    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let x: Vec<f64> = (0..states).map(|_| random.random()).collect();
    for form in [Form::Product, Form::Drift, Form::Spread, Form::RowSums] {
        let (mut wanted, mut scale) = (vec![0.0; states], vec![0.0; states]);
        for &(row, column, rate) in entries {
            scale[row] += rate;
            wanted[row] += match form {
                Form::Product => rate * x[column],
                Form::Drift => rate * (x[column] - x[row]),
                Form::Spread => rate * (x[column] - x[row]).abs(),
                Form::RowSums => rate,
            };
        }
        let [one, three] = [1, 3].map(|threads| {
            let (pool, mut y) =
                (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), vec![f64::NAN; states]);
            pool.install(|| multiply(operator, form, &x, &mut y));
            y
        });
        assert!(one == three, "{name}: {form:?} depends on the threads");
        assert!((0..states).all(|row| (one[row] - wanted[row]).abs() <= 1e-13 * scale[row]), "{name}: {form:?}");
    }
}

/// A walk on `0..states`, with the rates up and down from each state.
fn walk(states: usize, rates: impl Fn(f64) -> [f64; 2]) -> (Csr, Vec<f64>) {
    let mut matrix = Csr::default();
    for state in 0..states {
        let steps = [state + 1, state.wrapping_sub(1)].into_iter().zip(rates(state as f64));
        matrix.push_row(&mut Vec::from_iter(
            steps.filter(|&(to, rate)| to < states && rate > 0.0).map(|(to, rate)| (to as u32, rate)),
        ));
    }
    let exit = matrix.row_sums();
    (matrix, exit)
}

static ONE: LazyLock<Distribution> = LazyLock::new(|| Distribution::new(vec![(1, 1.0)], Allowance::NONE));

fn from_one() -> Accuracy<'static> {
    Accuracy { focus: Some(&ONE), ..Accuracy::new(1e-6, 1e-3) }
}

/// The closed forms are rounded too, which is all that `1e-13` allows for.
#[track_caller]
fn assert_holds(name: impl std::fmt::Debug, proof: &Proof, found: Interval, truth: f64) {
    let slack = truth * if *proof == Proof::Proved { 1e-13 } else { 1e-4 };
    let is_tight = found.relative_radius() <= if *proof == Proof::Proved { 1e-6 } else { 1e-4 };
    assert!(found.low - slack <= truth && truth <= found.high + slack && is_tight, "{name:?}: {found:?} for {truth}");
}

#[test]
fn every_linear_solver_meets_the_closed_forms() {
    let (n, budget) = (30, &Budget::default());
    let (rates, exit) = walk(n + 1, |_| [1.0, 1.25]);
    let (chain, inner) = (Chain::new(&rates, &exit), Vec::from_iter((0..=n).map(|state| state % n != 0)));
    let (top, ones, none) =
        (Vec::from_iter((0..=n).map(|state| f64::from(state == n))), vec![1.0; n + 1], vec![0.0; n + 1]);
    let wins = 0.25 / (1.25f64.powi(n as i32) - 1.0);
    for solver in LinearSolver::all().map(Some).chain([None]) {
        for (boundary, gain, truth) in [(&top, None, wins), (&none, Some(&ones[..]), 4.0 * (1.0 - n as f64 * wins))] {
            let problem = Absorption { chain, active: &inner, boundary, gain };
            let solved = solve_absorption(&problem, None, &from_one(), solver, budget).unwrap();
            assert!(
                solver.is_none() || solved.method == solver.map(Method::Linear),
                "{solver:?} ran {:?}",
                solved.method
            );
            assert_holds(solver, &solved.proof, solved.value.at(1), truth);
        }
        let solved = solve_long_run(
            &LongRun { chain, active: &vec![true; n + 1], reward: &top },
            None,
            &from_one(),
            solver,
            budget,
        )
        .unwrap();
        assert_holds(
            solver,
            &solved.proof,
            solved.value.value,
            0.2 * 0.8f64.powi(n as i32) / (1.0 - 0.8f64.powi(n as i32 + 1)),
        );
    }
}

#[test]
fn every_iterative_solver_heeds_its_budget() {
    let (rates, exit) = walk(31, |_| [1.0, 1.25]);
    let reward = &Vec::from_iter((0..31).map(f64::from));
    let problem = LongRun { chain: Chain::new(&rates, &exit), active: &[true; 31], reward };
    for solver in LinearSolver::all().filter(|&solver| solver != LinearSolver::Elimination) {
        let solve = |budget: &Budget| solve_long_run(&problem, None, &from_one(), Some(solver), budget).err();
        assert!(matches!(solve(&Budget::default().with_memory(2000)), Some(Interrupted::Memory { .. })), "{solver:?}");
        // LU reports once, and then cannot stop.
        if solver != LinearSolver::Iterative(IterativeSolver::Lu) {
            let (budget, name) = (Budget::default(), Solver::Linear(solver).name());
            let own = budget.clone();
            let cancelling = budget.reporting_to(move |progress| _ = (progress.stage == name).then(|| own.cancel()));
            assert_eq!(solve(&cancelling), Some(Interrupted::Cancelled), "{solver:?}");
        }
    }
}

#[test]
fn every_transient_solver_meets_the_closed_forms() {
    // Twenty independent units that turn on at rate 2 and off at rate 3; one is on at first.
    let (rates, exit) = walk(21, |on| [2.0 * (20.0 - on), 3.0 * on]);
    let (chain, on) = (Chain::new(&rates, &exit), Vec::from_iter((0..21).map(f64::from)));
    let cases = [(Span::instant(0.3), 8.0 - 7.0 * f64::exp(-1.5)), (Span::cumulative(40.0), 320.0 - 1.4)];
    for solver in Solver::all().map(Solver::transient).filter(Option::is_some).chain([None]) {
        for (accuracy, (span, truth)) in
            [from_one(), from_one().everywhere()].into_iter().flat_map(|a| cases.map(|case| (a, case)))
        {
            let problem = Transient { chain, active: &[true; 21], span };
            let solved =
                solve_transient(&problem, &Values::Real(on.clone()), &accuracy, solver, &Budget::default()).unwrap();
            assert!(
                solver.is_none()
                    || solved.method == solver.map(Method::Transient)
                    || solver == Some(TransientSolver::Chebyshev) && accuracy.focus.is_none(),
                "{solver:?} ran {:?}",
                solved.method
            );
            let found = match solved.value.value {
                Enclosed::Mean(mean) => mean,
                Enclosed::Each(each) => each.at(1),
            };
            assert_holds(solver, &solved.proof, found, truth);
        }
    }
}

/// State 1 earns at rate 2 until it is left for state 0. That happens within time 1 and reward 1 if it does by 1/2.
fn bounded_reward(solver: RewardSolver, budget: &Budget) -> Result<Solved<Enclosed>, Interrupted> {
    let (rates, exit) = walk(2, |_| [0.0, 3.0]);
    let (chain, reward, goal) = (Chain::new(&rates, &exit), &[0.0, 2.0], &[true, false]);
    let (window, snap) = (Between { from: None, to: Some(Cut { amount: 1.0, inclusive: true }) }, Snap::among(reward));
    match solver {
        RewardSolver::Sericola | RewardSolver::Fourier => {
            let active = &[false, true];
            let problem = Occupation { chain, active, active_after: active, reward, target: goal, time: 1.0, snap };
            if solver == RewardSolver::Fourier {
                let found = Fourier::new(problem, window).unwrap().solve(&from_one(), budget)?;
                return Ok(Solved::proved(found, Method::Reward(solver)));
            }
            let mut all = Sericola::new(problem, &[window], Side::Below).unwrap().solve(0.0, &from_one(), budget)?;
            Ok(Solved::proved(all.remove(0), Method::Reward(solver)))
        }
        RewardSolver::Paths => {
            let (firings, allowance) =
                (&[Vec::new(), vec![Firing { to: 0, rate: 3.0, impulse: 0.0 }]], chain.allowance);
            let paths = Paths { firings, allowance, reward, target: goal, time: 1.0, window, snap, most_work: 1e6 };
            Ok(Solved::proved(paths.solve(&from_one(), budget)?.unwrap(), Method::Reward(solver)))
        }
        RewardSolver::Markovian => {
            let (time, earned) = (Interval::UNIT, Interval::UNIT);
            Levels { chain, reward, allowed: &[true; 2], goal, time, earned, negated: false }.solve(
                None,
                &from_one(),
                budget,
            )
        }
    }
}

#[test]
fn every_reward_solver_meets_the_closed_form_and_heeds_its_budget() {
    for solver in Solver::all().filter_map(Solver::reward) {
        let (solved, cancelled) = (bounded_reward(solver, &Budget::default()).unwrap(), Budget::default());
        assert_holds(solver, &solved.proof, solved.value.range(), -f64::exp_m1(-1.5));
        cancelled.cancel();
        assert_eq!(bounded_reward(solver, &cancelled).err(), Some(Interrupted::Cancelled), "{solver:?}");
        let cramped = bounded_reward(solver, &Budget::default().with_memory(60));
        assert!(matches!(cramped, Err(Interrupted::Memory { .. })), "{solver:?}");
    }
}
