//! Nets without a bound, against their closed forms in many digits.

use std::fs;

use crate::big::{Big, big, decay};
use crate::binary;
use crate::cases::{DEFAULTS, Options};
use crate::dice::Dice;
use crate::judge::{Outcome, judge};
use crate::queries::{Query, Work};
use crate::truth::Truth;

const SEEDS: u64 = 6;

fn power(base: &Big, exponent: usize) -> Big {
    (0..exponent).fold(big(1.0), |product, _| &product * base)
}

/// At the default precision each value must be proved. Near the last digit it need only not be wrong.
fn assert_proved(net: &str, cases: Vec<(String, Big)>) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("net.andl");
    fs::write(&file, net).unwrap();
    let query = |(formula, value)| Query {
        kind: "open",
        formula,
        truth: Truth::net([value, big(0.0)]),
        test: None,
        work: Work::default(),
    };
    let queries: Vec<_> = cases.into_iter().map(query).collect();
    for precision in ["1e-6", "1e-11"] {
        let results = binary::check(&file, Options { precision, ..DEFAULTS }, &Vec::from_iter(&queries)).unwrap();
        for (query, result) in queries.iter().zip(&results) {
            let outcome = judge(result, &query.truth, None);
            let is_right = outcome == Outcome::Proved || precision != "1e-6" && !matches!(outcome, Outcome::Miss(_));
            assert!(is_right, "{net}\n{precision} {result}\ntruth: {}", query.truth);
        }
    }
}

#[test]
fn a_stable_queue_at_any_scale() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let serve = dice.orders(-6.0, 6.0);
        let (come, least, start) = (serve * dice.orders(-3.0, -0.05), dice.whole(1..=40), dice.whole(1..=30));
        let (load, spare) = (&big(come) / &big(serve), &big(serve) - &big(come));
        let net = format!(
            "spn [n] {{ places: q = {start}; transitions: come : : [q + 1] : {come:e}; go : : [q - 1] : {serve:e}; }}"
        );
        assert_proved(
            &net,
            vec![
                (format!("S=? [ q >= {least} ]"), power(&load, least)),
                ("R{q}=? [ S ]".to_owned(), &big(come) / &spare),
                ("R{go}=? [ S ]".to_owned(), big(come)),
                ("R{time}=? [ F q = 0 ]".to_owned(), &big(start as f64) / &spare),
            ],
        );
    }
}

#[test]
fn immigration_and_death_in_time() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let lose = 2f64.powi(dice.whole(0..=20) as i32 - 10);
        let (make, time) = (lose * dice.orders(-3.0, 2.0), dice.orders(-3.0, 1.0) / lose);
        let [risen, _] = decay(&(&big(lose) * &big(time)));
        let (limit, all) = (&big(make) / &big(lose), &big(make) * &big(time));
        let mean = &limit * &risen;
        let net = format!(
            "spn [n] {{ places: x = 0; transitions: make : : [x + 1] : {make:e}; lose : : [x - 1] : {lose:e} * x; }} rewards [square] {{ true : x * x; }}"
        );
        assert_proved(
            &net,
            vec![
                (format!("R{{x}}=? [ I={time:e} ]"), mean.clone()),
                (format!("R{{square}}=? [ I={time:e} ]"), &mean * &(&mean + &big(1.0))),
                (format!("R{{lose}}=? [ C<={time:e} ]"), &all - &mean),
            ],
        );
    }
}

#[test]
fn ruin_against_a_drift() {
    for seed in 0..SEEDS {
        let dice = &mut Dice::new(seed);
        let (down, start) = (dice.orders(-6.0, 6.0), dice.whole(1..=30));
        let up = down * dice.orders(0.05, 3.0);
        let ruin = power(&(&big(down) / &big(up)), start);
        let net = format!(
            "spn [n] {{ places: q = {start}; transitions: up : [q >= 1] : [q + 1] : {up:e}; down : : [q - 1] : {down:e}; }}"
        );
        assert_proved(&net, vec![("P=? [ F q = 0 ]".to_owned(), ruin.clone()), ("S=? [ q = 0 ]".to_owned(), ruin)]);
    }
}
