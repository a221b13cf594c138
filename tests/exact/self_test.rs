//! Holds the reference against closed forms, and the judge against wrong results.

use serde_json::json;

use crate::algebra::{Rows, add_entry, indicator};
use crate::big::{Big, big, decay};
use crate::chain::{Chain, signed, verdicts};
use crate::judge::{Outcome, judge};
use crate::nets::Part;
use crate::product;
use crate::truth::{Test, Truth};

const EVER: (f64, f64) = (0.0, f64::INFINITY);

fn chain(size: usize, first: usize, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Chain {
    let mut rows: Rows = vec![[].into(); size];
    edges.into_iter().for_each(|(from, to, rate)| add_entry(&mut rows[from], to, &big(rate)));
    Chain { rows, start: (0..size).map(|state| indicator(state == first)).collect() }
}

fn power(base: f64, exponent: usize) -> Big {
    (0..exponent).fold(big(1.0), |product, _| product * big(base))
}

#[track_caller]
fn assert_close(found: &Big, expected: &Big) {
    assert!((found - expected).abs() <= expected.shifted(-185), "{found} is not {expected}");
}

#[test]
fn the_exponential_has_its_known_digits() {
    let digits = "36787944117144232159552377016146086744581113103176783450783680169746";
    let whole = digits.bytes().fold(big(0.0), |sum, digit| sum * big(10.0) + big(f64::from(digit - b'0')));
    assert_close(&decay(&big(1.0))[1], &(whole / power(10.0, digits.len())));
    assert_close(&decay(&big(1e-300))[0], &big(1e-300));
    assert_close(&(decay(&big(1e12))[1].clone() * &decay(&big(1.0))[1]), &decay(&big(1e12 + 1.0))[1]);
}

#[test]
fn two_states_follow_their_closed_forms() {
    for (fail, mend, time) in [(1.0, 2.0, 0.5), (1e-15, 1e15, 1e-3), (3e-9, 0.0, 1e-11), (1e6, 0.0, 1e6)] {
        let (part, chain) = (Part { fail, mend, reward: 1.0 }, chain(2, 0, [(0, 1, fail), (1, 0, mend)]));
        let (down, reward) = ([false, true], vec![signed(0.0), signed(1.0)]);
        let mut pairs = vec![
            (chain.until(&[true; 2], &down, (time, time)), product::state(&part, Some(time))),
            (chain.until(&[true; 2], &down, (0.0, time)), decay(&(big(fail) * big(time)))),
            (chain.next(&down, (0.0, time), EVER, &[0.0; 2]), decay(&(big(fail) * big(time)))),
            (chain.long_run(&verdicts(&down)), product::state(&part, None)),
            (chain.cumulative(&reward, time), [product::downtime(&part, time), big(0.0)]),
        ];
        pairs.push((chain.until_goal(&vec![signed(-1.0); 2], &down).0, [big(0.0), big(1.0) / big(fail)]));
        for (found, expected) in pairs {
            chain.at_start(&found).iter().zip(&expected).for_each(|(found, expected)| assert_close(found, expected));
        }
    }
}

#[test]
fn a_long_line_keeps_the_digits_of_tiny_values() {
    let only = |member: usize| (0..=400).map(|state| state == member).collect::<Vec<_>>();
    let line = chain(401, 1, (0..400).flat_map(|state| [(state, state + 1, 1.0), (state + 1, state, 10.0)]));
    let alive: Vec<bool> = only(0).iter().map(|ruined| !ruined).collect();
    let ruin = line.at_start(&line.until(&alive, &only(400), EVER));
    assert_close(&ruin[0], &(big(9.0) / (power(10.0, 400) - big(1.0))));
    let full = line.at_start(&line.long_run(&verdicts(&only(400))));
    assert_close(&full[0], &(big(9.0) / (power(10.0, 401) - big(1.0))));

    let births = chain(401, 0, (0..400).map(|state| (state, state + 1, 1.0)));
    let poisson = (1..=300).fold(decay(&big(2.0))[1].clone(), |weight, k| weight * big(2.0) / big(f64::from(k)));
    assert_close(&births.at_start(&births.instant(&verdicts(&only(300)), 2.0))[0], &poisson);
}

#[test]
fn bottom_components_are_weighed() {
    let fork = chain(4, 0, [(0, 1, 1.0), (0, 2, 3.0), (2, 3, 1.0), (3, 2, 4.0)]);
    assert_close(&fork.at_start(&fork.long_run(&verdicts(&[false, false, false, true])))[0], &(big(3.0) / big(20.0)));
}

#[test]
fn a_reward_bound_on_one_jump_is_a_time_bound() {
    // A jump at `x` earns `3x + (2 - x)`, which is from 3 to 4 if `x` is from 0.5 to 1.
    let [most, less] = chain(2, 0, [(0, 1, 1.0)]).occupation(&[true; 2], &[true, false], (1.0, 3.0), 2.0, (3.0, 4.0));
    assert_close(&most, &decay(&big(1.0))[0]);
    assert_close(&less, &decay(&big(0.5))[0]);
}

#[test]
fn the_judge_gives_no_slack() {
    let proved = |low: f64, high: f64| json!({"value": low, "low": low, "high": high, "guarantee": "proved"});
    let misses = |result, truth: &Truth, test| matches!(judge(&result, truth, test), Outcome::Miss(_));
    let (third, below) = (Truth::Probability([big(1.0) / big(3.0), big(2.0) / big(3.0)]), 1.0f64 / 3.0);
    assert_eq!(judge(&proved(below, below.next_up()), &third, None), Outcome::Proved);
    assert!(misses(proved(0.0, below), &third, None));
    assert!(misses(proved(below.next_up(), 1.0), &third, None));
    assert!(misses(proved(0.0, f64::MAX), &Truth::Infinite, None));

    let tiny = Truth::Probability([decay(&big(1e6))[1].clone(), big(1.0)]);
    assert_eq!(judge(&proved(0.0, 5e-324), &tiny, None), Outcome::Proved);
    assert!(misses(proved(0.0, 0.0), &tiny, None));
    assert!(misses(proved(1.0, 1.0), &tiny.complement().unwrap(), None));

    let verdict = |value: bool| json!({"value": value, "low": 0.0, "high": 1.0, "guarantee": "proved"});
    let test = Some(Test { relation: "<=", threshold: below });
    assert!(misses(verdict(true), &third, test));
    assert!(!misses(verdict(false), &third, test));
    let estimate = json!({"value": 0.0, "low": 0.0, "high": 0.0, "guarantee": "estimate"});
    assert_eq!(judge(&estimate, &third, None), Outcome::Unproved);
}
