//! The matrix must be right under any partition and any size of a block, not only under those that are chosen.

use std::ops::Range;

use super::Kronecker;
use crate::budget::{Budget, Interrupted};
use crate::model::PlaceId;
use crate::numeric::suites::check_operator;
use crate::space::common::{Direction, EngineError, Model, Tangible};
use crate::space::explicit::Explicit;
use crate::space::tests::{firings, load, read, symbolic};

/// Resets that may change nothing, a transfer, factors that are negative, or zero, or undefined where the transition is
/// disabled, and factors that read two and three places.
const AWKWARD: &str = "spn [awkward] { places: a = 0; b = 1; c = 0; d = 2; on = 0; transitions:
    up : [a < 3] : [a + 1] & [on = 1] : 1.5 * (1 + b) * (2 + d);
    clear : : [a = 0] & [on = 0] & [b = 1] : 0.25 * (1 + a) * (3 + c);
    all : [b < 2] & [c < 2] : [b + 1] & [c + 1] & [d - 1] : (b - 3) * (c - 5) * d;
    pour : [d < 1] : [c - c] & [d + c] : 0.7;
    inverse : [on >= 1] : [b - 1] : 2 / a;
    fill : [d < 2] : [d + 1] : a / (1 + b + d);
    drain : : [c - 1] : max(0, a - d); }";

/// Every place is free of the others, so that a term has up to four matrices and no digit is fixed by a class.
const FREE: &str = "spn [free] { places: a = 0; b = 0; c = 0; d = 0; transitions:
    ua : [a < 2] : [a + 1] : 1; ub : [b < 3] : [b + 1] : 2; uc : [c < 1] : [c + 1] : 3; ud : [d < 4] : [d + 1] : 4;
    all : : [a - 1] & [b - 1] & [c - 1] & [d - 1] : MassAction(0.3);
    ends : : [a = 0] & [d = 1] : (1 + a) * (2 + d);
    pair : : [b = 2] & [c = 0] : 0.1 * (1 + b); }";

const CHOICES: &str = "gspn [choices] { places: job = 0; left = 0; right = 0; spare = 2; transitions:
    come : [left < 3] & [right < 3] : [job + 1] : 2;
    l : : [left - 1] : MassAction(1); r : : [right - 1] : 1.5; back : [spare < 2] : [spare + 1] : 0.2;
    immediate: tl : : [job - 1] & [left + 1] : 1 + right; tr : : [job - 1] & [right + 1] & [spare - 1] : 2 + left; }";

fn parse(text: &str) -> Model {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net.andl"), text).unwrap();
    read(folder.path().join("net.andl"), Vec::new())
}

/// Bit `i` of `cuts` puts a cut below level `i`.
fn build(model: &Model, cuts: u32, block: usize) -> Result<Kronecker, EngineError> {
    let (budget, depth) = (&Budget::default(), model.net.places.len());
    let ends = (1..=depth).filter(|&end| end == depth || cuts >> (end - 1) & 1 == 1);
    let levels: Vec<Range<usize>> = ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect();
    Kronecker::cut(model, symbolic(model, budget)?, |_, _| Ok(levels), block, budget)
}

fn check(model: &Model, cuts: u32, block: usize) {
    let (chain, budget) = (build(model, cuts, block).unwrap(), &Budget::default());
    let (name, mut entries) =
        (format!("{} cut at {cuts:b} in blocks of {block}", model.net.name), firings(model, &chain));
    assert_eq!(chain.states(), Explicit::explore(model, None, usize::MAX, budget).unwrap().states(), "{name}");
    for direction in [Direction::Backward, Direction::Forward] {
        let rates = chain.rates(direction, budget).unwrap();
        check_operator(&format!("{name}, {direction:?}"), rates, chain.states(), &entries);
        assert!((0..rates.blocks()).all(|index| rates.rows(index).len() <= block), "{name}");
        entries.iter_mut().for_each(|entry| *entry = (entry.1, entry.0, entry.2));
    }
}

#[test]
fn every_partition_gives_the_same_matrix() {
    for model in [AWKWARD, FREE, CHOICES].map(parse) {
        for cuts in 0..1 << (model.net.places.len() - 1) {
            [1, 7, 45, 4096].into_iter().for_each(|block| check(&model, cuts, block));
        }
    }
}

#[test]
fn cuts_through_invariants_give_the_same_matrix() {
    for model in [load("kanban", "N=1"), load("fms", "N=2"), load("erk", "N=3")] {
        for cuts in [u32::MAX, 0x5555_5555, 0x2492_4924, 0x0041_0410, 0x80] {
            [9, 4096].into_iter().for_each(|block| check(&model, cuts, block));
        }
    }
}

#[test]
fn markings_that_come_as_one_agree_on_what_is_read() {
    let model = parse(AWKWARD);
    let chain = build(&model, 0b1010, 4096).unwrap();
    let (range, mut all, mut fewest) = (3..chain.states() - 2, Vec::new(), usize::MAX);
    chain.markings(range.clone(), None, &mut |marking, _| all.push(marking.to_vec()));
    for place in 0..model.net.places.len() {
        let (mut tokens, mut visits) = (Vec::new(), 0);
        chain.markings(range.clone(), Some(&[PlaceId::new(place)]), &mut |marking, count| {
            tokens.extend(std::iter::repeat_n(marking[place], count));
            visits += 1;
        });
        assert_eq!(tokens, Vec::from_iter(all.iter().map(|marking| marking[place])));
        fewest = fewest.min(visits);
    }
    assert!(fewest < range.len());
}

/// A cell has (N+1)(N+2)(N+3)/6 local states, and the second and the third always have as many free cards.
#[test]
fn the_matrix_of_kanban_is_far_smaller_than_a_vector() {
    let (model, budget) = (load("kanban", "N=6"), &Budget::default());
    let chain = Kronecker::new(&model, symbolic(&model, budget).unwrap(), budget).unwrap();
    assert_eq!(chain.states(), 84 * 84 * (1..=7).map(|k: usize| (k * (k + 1) / 2).pow(2)).sum::<usize>());
    // Deavours and Sanders 1997, Table 3.1.
    assert_eq!(chain.rates(Direction::Backward, budget).unwrap().entries(), 115_708_992);
    assert!(chain.bytes() < chain.states() as u64 / 10, "{} bytes", chain.bytes());
}

#[test]
fn factors_that_leave_the_range_of_a_double_are_refused() {
    let model = parse(
        "spn [far] { places: a = 0; b = 0; transitions: ua : [a < 2] : [a + 1] : 1; ub : [b < 2] : [b + 1] : 1;
        both : : [a - 1] & [b - 1] : 1e300 * 1e-80 ^ a * 1e-80 ^ b; }",
    );
    let refusal = build(&model, 1, 4096).err().unwrap();
    assert!(matches!(&refusal, EngineError::Unsupported(why) if why.contains("rate of both")), "{refusal}");
}

#[test]
fn building_heeds_the_budget() {
    let (model, free) = (load("fms", "N=3"), &Budget::default());
    let under = |budget: &Budget| Kronecker::new(&model, symbolic(&model, free).unwrap(), budget);
    let short = under(&free.with_memory(under(free).unwrap().bytes() / 4)).err();
    assert!(matches!(short, Some(EngineError::Interrupted(Interrupted::Memory { .. }))), "{short:?}");
    let cancelled = Budget::default();
    cancelled.cancel();
    assert_eq!(under(&cancelled).err(), Some(EngineError::CANCELLED));
}
