//! Reward bounds on stiff machines, with impulses, with idle states, and with intervals that do not start at 0.

use std::fs;

use crate::algebra::{Rows, add_multiple, indicator, solve};
use crate::big::big;
use crate::binary;
use crate::cases::{DEFAULTS, Options};
use crate::chain::Chain;
use crate::dice::Dice;
use crate::judge::{Outcome, judge};
use crate::queries::{Query, Work};
use crate::truth::Truth;

const SEEDS: u64 = 6;

type Edge = (usize, usize, f64);

fn chain(size: usize, edges: &[Edge]) -> Chain {
    let mut rows: Rows = vec![Default::default(); size];
    edges.iter().for_each(|&(from, to, rate)| _ = rows[from].insert(to, big(rate)));
    Chain { rows, start: (0..size).map(|state| indicator(state == 0)).collect() }
}

/// The place `s` holds the state, and edge `i` is the transition `ti`.
fn assert_proved(edges: &[Edge], rewards: &str, solvers: &[&str], cases: Vec<(String, Truth)>) {
    let line =
        |(index, (from, to, rate)): (usize, &Edge)| format!("t{index} : [s = {from}] : [s = {to}] : {rate:e};\n");
    let net = format!(
        "spn [n] {{ places: s = 0; transitions:\n{}}}\n{rewards}",
        String::from_iter(edges.iter().enumerate().map(line))
    );
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("net.andl");
    fs::write(&file, &net).unwrap();
    let query = |(formula, truth)| Query { kind: "performability", formula, truth, test: None, work: Work::default() };
    let queries: Vec<_> = cases.into_iter().map(query).collect();
    for (solver, precision) in solvers.iter().flat_map(|solver| [(solver, "1e-6"), (solver, "1e-8")]) {
        let results =
            binary::check(&file, Options { solver, precision, ..DEFAULTS }, &Vec::from_iter(&queries)).unwrap();
        for (query, result) in queries.iter().zip(&results) {
            let is_right = !matches!(judge(result, &query.truth, None), Outcome::Miss(_));
            let [low, high] = ["low", "high"].map(|end| result[end].as_f64().unwrap_or(f64::NAN));
            let is_narrow = high - low <= 2.01e-6 * low || high < 1e-250;
            assert!(
                is_right && is_narrow && result["guarantee"] == "proved",
                "{net}{solver} {precision}\n{result}\ntruth: {}",
                query.truth
            );
        }
    }
}

#[test]
fn downtime_is_enclosed_from_both_sides_and_at_both_ends() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let (mend, time) = (dice.orders(-3.0, 3.0), dice.orders(0.5, 1.6));
        let (time, fail) = (time / mend, mend * dice.orders(-4.0, -0.5));
        let edges =
            [(0, 1, fail), (1, 0, mend), (1, 2, mend * dice.orders(-2.0, 0.0)), (2, 0, mend * dice.orders(-1.0, 0.0))];
        let (machine, short) = (chain(3, &edges), time * dice.orders(-3.0, -0.5));
        let mut cases = Vec::new();
        for (name, rich) in [("down", [false, true, true]), ("up", [true, false, false])] {
            let truth = |goal: &[bool], earned| Truth::net(machine.occupation(goal, &rich, (0.0, 1.0), time, earned));
            let (low, high) = if name == "down" { (short, 2.0 * short) } else { (time - 2.0 * short, time - short) };
            for (text, goal) in [("true", [true; 3]), ("s < 2", [true, true, false])] {
                for (from, to) in [(0.0, high), (low, high), (low, 2.0 * time)] {
                    cases.push((
                        format!("P{{{name}}}=? [ F[{time:e},{time:e}][{from:e},{to:e}] {text} ]"),
                        truth(&goal, (from, to)),
                    ));
                }
            }
            // The amount is reached in a state that earns.
            let earning = if name == "down" { "s > 0" } else { "s = 0" };
            cases.push((
                format!("P{{{name}}}=? [ F[0,{time:e}][{low:e},inf] {earning} ]"),
                truth(&[true; 3], (low, 2.0 * time)),
            ));
        }
        assert_proved(&edges, "rewards [down] { s > 0 : 1; } rewards [up] { s = 0 : 1; }", &["auto", "paths"], cases);
    }
}

#[test]
fn fourier_inversion_encloses_values_of_ordinary_size() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let edges = [(0, 1), (1, 0), (1, 2), (2, 0)].map(|(from, to)| (from, to, dice.orders(-0.3, 0.3)));
        let (machine, time, goal) = (chain(3, &edges), dice.orders(-0.5, 1.3), [true, true, false]);
        // At the two ends lie the chances of never failing and of never being up.
        let case = |shares: (f64, f64)| {
            let (from, to) = (shares.0 * time, shares.1 * time);
            let truth = Truth::net(machine.occupation(&goal, &[true, false, false], (0.0, 1.0), time, (from, to)));
            (format!("P{{up}}=? [ F[{time:e},{time:e}][{from:e},{to:e}] s < 2 ]"), truth)
        };
        let cases = [(0.0, 0.5), (0.3, 0.7), (0.4, 1.0), (0.0, 1.0 - dice.orders(-9.0, -2.0))].map(case);
        assert_proved(&edges, "rewards [up] { s = 0 : 1; }", &["fourier"], cases.into());
    }
}

#[test]
fn counted_impulses_take_any_intervals() {
    const MOST: usize = 4;
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let (fail, mend) = (dice.orders(-6.0, -1.0), dice.orders(0.0, 3.0));
        let (start, end) = (dice.orders(-1.0, 0.0) / fail, dice.orders(0.0, 1.0) / fail);
        // The state `2 k` is up after `k` failures, and the one before it is down.
        let moves = Vec::from_iter((0..=2 * MOST).map(|state| (state, state + 1, [fail, mend][state % 2])));
        let counted = chain(2 * MOST + 2, &moves);
        let case = |(time, least): ((f64, f64), usize)| {
            let goal = Vec::from_iter(
                (0..counted.size()).map(|state| state % 2 == 1 && (least..=MOST).contains(&state.div_ceil(2))),
            );
            let truth = Truth::Probability(counted.at_start(&counted.until(&[true; 2 * MOST + 2], &goal, time)));
            (format!("P{{n}}=? [ F[{:e},{:e}][{}e-1,{MOST}e-1] s = 1 ]", time.0, time.1, least), truth)
        };
        let cases = [((start, end), 2), ((0.0, end), 3), ((end, end), 0)].map(case);
        assert_proved(&[(0, 1, fail), (1, 0, mend)], "rewards [n] { [t0] true : 0.1; }", &["auto"], cases.into());
    }
}

#[test]
fn a_fee_for_each_failure_shifts_the_bound() {
    const MOST: usize = 5;
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let (fail, mend, time) = (dice.orders(-3.0, 0.0), dice.orders(-1.0, 0.5), dice.orders(-1.0, 0.6));
        // Sixty-fourths add up without rounding, and often meet the bound exactly.
        let fee = dice.whole(1..=40);
        let [from, to] =
            [dice.whole(1..=2 * fee), dice.pick(&[3 * fee, 4 * fee + 1])].map(|amount| amount as f64 / 64.0);
        let fee = fee as f64 / 64.0;
        // The state `2 k` is up after `k` failures, and the one before it is down.
        let counted = chain(
            2 * MOST + 2,
            &Vec::from_iter((0..=2 * MOST).map(|state| (state, state + 1, [fail, mend][state % 2]))),
        );
        let down = Vec::from_iter((0..counted.size()).map(|state| state % 2 == 1));
        let truth = |from: f64| {
            let mut sides = [big(0.0), big(0.0)];
            for failures in (0..=MOST).filter(|&failures| failures as f64 * fee <= to) {
                let (goal, paid) = (
                    Vec::from_iter((0..counted.size()).map(|state| state.div_ceil(2) == failures)),
                    failures as f64 * fee,
                );
                add_multiple(
                    &mut sides,
                    &big(1.0),
                    &counted.occupation(&goal, &down, (0.0, 1.0), time, ((from - paid).max(0.0), to - paid)),
                );
            }
            (format!("P{{cost}}=? [ F[{time:e},{time:e}][{from},{to}] true ]"), Truth::net(sides))
        };
        let rewards = format!("rewards [cost] {{ s = 1 : 1; [t0] true : {fee}; }}");
        assert_proved(&[(0, 1, fail), (1, 0, mend)], &rewards, &["auto", "paths"], vec![truth(0.0), truth(from)]);
    }
}

#[test]
fn idle_states_take_no_time_on_the_clock_of_the_reward() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let (idle, reward) =
            ([true, false, true, false, false], [1.0, dice.orders(-2.0, 2.0), 1.0, dice.orders(-2.0, 2.0), 1.0]);
        let mut edges = Vec::from_iter(
            [(0, 1), (1, 0), (0, 2), (2, 0), (2, 3), (3, 2), (4, 0)]
                .map(|(from, to)| (from, to, dice.orders(1.0, 4.0))),
        );
        edges.extend([1, 2].map(|from| (from, 4, dice.orders(-9.0, -5.0))));
        let whole = chain(5, &edges);
        let ends = (0..5).map(|state| (0..5).map(|end| indicator(state == end && !idle[state])).collect());
        let ends = solve(&whole.rows, &idle, ends.collect());
        let mut rows: Rows = vec![Default::default(); 5];
        for from in (0..5).filter(|&state| !idle[state]) {
            let mut row = vec![big(0.0); 5];
            whole.rows[from].iter().for_each(|(&to, rate)| add_multiple(&mut row, rate, &ends[to]));
            rows[from].extend(row.into_iter().enumerate().filter(|(to, rate)| *to != from && !rate.is_zero()));
        }
        let swapped = Chain { rows, start: ends[0].clone() }.clocked_by(&reward);
        let (stay, goal, amount) = ([true; 5], [false, false, false, false, true], dice.orders(-3.0, 4.0));
        let case = |from: f64| {
            let truth = Truth::Probability(swapped.at_start(&swapped.until(&stay, &goal, (from, amount))));
            (format!("P{{r}}=? [ F[0,inf][{from:e},{amount:e}] s = 4 ]"), truth)
        };
        let rewards = format!("rewards [r] {{ s = 1 : {:e}; s = 3 : {:e}; s = 4 : 1; }}", reward[1], reward[3]);
        assert_proved(&edges, &rewards, &["auto"], vec![case(0.0), case(amount * dice.fraction())]);
    }
}
