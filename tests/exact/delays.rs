//! Nets with two fixed delays that never run at once, against matrix exponentials.
//!
//! The reference stops the chain at a rate far below all others. That gives every value, also with several bottom
//! components, from one kind of linear system and with no search of the graph.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use crate::algebra::{Rows, Shifted, Table, add_entry, indicator, solve};
use crate::big::{Big, big};
use crate::cases::{DEFAULTS, Options};
use crate::dice::Dice;
use crate::judge::{Outcome, judge};
use crate::queries::{Query, Work};
use crate::truth::Truth;
use crate::{QUICK_RUN, binary, setting};

/// The chain is stopped at the rate `2^-STOP_BITS`.
const STOP_BITS: isize = 1 << 50;
/// A quick run has one case for so many of the values that it asks of the other nets.
const VALUES_PER_CASE: usize = 50;

struct Move {
    to: usize,
    rate: f64,
    /// Whether it passes through a vanishing marking that disables both delays.
    restarts: bool,
    impulse: f64,
}

struct State {
    /// 0 for none.
    clock: usize,
    delay: f64,
    moves: Vec<Move>,
    /// Where the ringing leads, with a weight.
    rings: Vec<(usize, f64)>,
    reward: f64,
    impulse: f64,
}

fn random_net(dice: &mut Dice) -> Vec<State> {
    let count = dice.whole(2..=5);
    let (low, high) = dice.pick(&[(-1.0, 1.0), (-1.0, 1.0), (-9.0, 0.0), (-4.0, 3.0), (-5.0, 7.0), (-40.0, 0.0)]);
    let (rewards, common) = (dice.rewards(count), dice.orders(-2.0, 1.5));
    let state = |(own, reward): (usize, f64)| {
        let impulse = |dice: &mut Dice| dice.pick(&[0.0, 0.0, 1.0, -1.0]) * dice.orders(-2.0, 2.0);
        let moves = (0..dice.pick(&[0, 1, 2, 2, 3])).map(|index| Move {
            to: if index == 0 { (own + 1) % count } else { dice.below(count) },
            rate: dice.orders(low, high),
            restarts: dice.chance(0.25),
            impulse: impulse(dice),
        });
        State {
            moves: moves.collect(),
            clock: dice.pick(&[0, 1, 1, 1, 2]),
            delay: if dice.chance(0.7) { common } else { dice.orders(-3.0, 2.0) },
            rings: (0..dice.whole(1..=2)).map(|_| (dice.below(count), dice.orders(-6.0, 0.0))).collect(),
            reward,
            impulse: impulse(dice),
        }
    };
    rewards.into_iter().enumerate().map(state).collect()
}

/// The place `s` holds the state, and `c` its clock.
fn text(states: &[State]) -> String {
    let (mut timed, mut urgent, mut items) = (String::new(), String::new(), String::new());
    let enter = |to: usize| format!("[s = {to}] & [c = {}] & [v = 0] & [rung = 0]", states[to].clock);
    let mut delay = "1".to_owned();
    for (own, state) in states.iter().enumerate() {
        for (index, Move { to, rate, restarts, impulse }) in state.moves.iter().enumerate() {
            let update = if *restarts { format!("[c = 0] & [v = {}]", to + 1) } else { enter(*to) };
            writeln!(timed, "  m{own}_{index} : [s = {own}] : {update} : {rate:e};").unwrap();
            writeln!(items, "  [m{own}_{index}] true : {impulse:e};").unwrap();
        }
        writeln!(urgent, "  back{own} : [v = {}] : {} : 1;", own + 1, enter(own)).unwrap();
        for (index, (to, weight)) in state.rings.iter().enumerate() {
            writeln!(urgent, "  r{own}_{index} : [s = {own}] & [rung = 1] : {} : {weight:e};", enter(*to)).unwrap();
            writeln!(items, "  [r{own}_{index}] true : {:e};", state.impulse).unwrap();
        }
        writeln!(items, "  s = {own} : {:e};", state.reward).unwrap();
        delay = format!("if(s = {own}, {:e}, {delay})", state.delay);
    }
    let clocks = format!("  one : [c = 1] : [rung = 1] : {delay};\n  two : [c = 2] : [rung = 1] : {delay};\n");
    let places = format!("s = 0; c = {}; v = 0; rung = 0;", states[0].clock);
    format!(
        "xspn [n] {{\nplaces: {places}\ntransitions:\n{timed}immediate:\n{urgent}deterministic:\n{clocks}}}\nrewards [r] {{\n{items}}}\n"
    )
}

/// For a period from `start`: the time in each state, and the chance that the clock rings there.
fn period(states: &[State], inner: &[bool], start: usize) -> [Vec<Big>; 2] {
    let count = states.len();
    if states[start].clock == 0 {
        return [(0..count).map(|state| indicator(state == start)).collect(), vec![big(0.0); count]];
    }
    // The states, one that counts the time in each, and the end of the period.
    let mut rows: Rows = vec![BTreeMap::new(); 2 * count + 1];
    let within = |state: usize| inner[state] && states[state].clock == states[start].clock;
    for own in (0..count).filter(|&own| within(own)) {
        for Move { to, rate, restarts, .. } in &states[own].moves {
            add_entry(&mut rows[own], if within(*to) && !restarts { *to } else { 2 * count }, &big(*rate));
        }
    }
    let mut shifted = Shifted::new(&rows);
    (0..count).for_each(|own| add_entry(&mut shifted.rows[own], count + own, &big(1.0)));
    let identity: Table = (0..=2 * count).map(|i| (0..2 * count).map(|j| indicator(i == j)).collect()).collect();
    let mut rung = shifted.evolve(&big(states[start].delay), identity).swap_remove(start);
    [rung.split_off(count), rung]
}

/// From state 0 until `inner` is left or the chain is stopped: the time in `set` and outside it, the gain and the loss,
/// the chance of leaving into `set`, and that of any other end.
fn totals(states: &[State], inner: &[bool], set: &[bool]) -> Vec<Big> {
    let count = states.len();
    let (mut rows, mut given) = (vec![BTreeMap::new(); count + 1], vec![vec![big(0.0); 6]; count + 1]);
    given[count][5] = big(1.0);
    for start in 0..count {
        if !inner[start] {
            given[start][if set[start] { 4 } else { 5 }] = big(1.0);
            continue;
        }
        let [times, rung] = period(states, inner, start);
        for (own, state) in states.iter().enumerate() {
            given[start][usize::from(!set[own])] += &times[own];
            let mut earn = |times: &Big, amount: f64| {
                given[start][2 + usize::from(amount < 0.0)] += &(times * big(amount.abs()));
            };
            earn(&times[own], state.reward);
            earn(&rung[own], state.impulse);
            for Move { to, rate, restarts, impulse } in &state.moves {
                let firings = &times[own] * big(*rate);
                earn(&firings, *impulse);
                if *restarts || state.clock == 0 || !inner[*to] || states[*to].clock != state.clock {
                    add_entry(&mut rows[start], *to, &firings);
                }
            }
            let weights: Big = state.rings.iter().map(|ring| big(ring.1)).sum();
            for &(to, weight) in &state.rings {
                add_entry(&mut rows[start], to, &(&rung[own] * big(weight) / &weights));
            }
            add_entry(&mut rows[start], count, &times[own].shifted(-STOP_BITS));
        }
    }
    solve(&rows, &[inner, &[false]].concat(), given).swap_remove(0)
}

/// Without what only the stopping has caused.
fn flushed(value: Big) -> Big {
    if !value.is_zero() && value.magnitude() < -STOP_BITS / 2 { big(0.0) } else { value }
}

fn queries(dice: &mut Dice, states: &[State]) -> Vec<Query> {
    let count = states.len();
    let (mut goal, allowed) = (dice.subset(count), Vec::from_iter((0..count).map(|own| own == 0 || dice.chance(0.7))));
    goal[0] &= dice.chance(0.1);
    let named = |set: &[bool]| {
        (0..count).filter(|&own| set[own]).fold("(s < 0".to_owned(), |text, own| format!("{text} | s = {own}")) + ")"
    };
    let (goal_text, allowed_text) = (named(&goal), named(&allowed));
    let ever = totals(states, &vec![true; count], &goal);
    let share = |index: usize| flushed(&ever[index] / (&ever[0] + &ever[1]));
    let until = totals(states, &Vec::from_iter((0..count).map(|own| allowed[own] && !goal[own])), &goal);
    let reach = totals(states, &Vec::from_iter(goal.iter().map(|goal| !goal)), &goal);
    let chance = |totals: &[Big], ends: [usize; 2]| Truth::Probability(ends.map(|end| flushed(totals[end].clone())));
    let finite = |parts| if flushed(reach[5].clone()).is_zero() { Truth::net(parts) } else { Truth::Infinite };
    let all = [
        (format!("S=? [ {goal_text} ]"), Truth::Probability([share(0), share(1)])),
        ("R{r}=? [ S ]".to_owned(), Truth::net([share(2), share(3)])),
        (format!("P=? [ {allowed_text} U {goal_text} ]"), chance(&until, [4, 5])),
        (format!("P=? [ G !{goal_text} ]"), chance(&reach, [5, 4])),
        (format!("R{{time}}=? [ F {goal_text} ]"), finite([reach[1].clone(), big(0.0)])),
        (format!("R{{r}}=? [ F {goal_text} ]"), finite([reach[2].clone(), reach[3].clone()])),
    ];
    let query = |(formula, truth)| Query { kind: "fixed delay", formula, truth, test: None, work: Work::LINEAR };
    all.into_iter().map(query).collect()
}

#[test]
fn every_proved_value_with_fixed_delays_encloses_the_truth() {
    let (first, cases) = (setting("PETRILENS_EXACT_SEED", 0), setting("PETRILENS_EXACT_VALUES", QUICK_RUN));
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("exact");
    fs::create_dir_all(&folder).unwrap();
    let (mut ordinary, mut proved) = (0, 0);
    for seed in first..first + cases.div_ceil(VALUES_PER_CASE) {
        let dice = &mut Dice::new(seed as u64);
        let (states, file) = (random_net(dice), folder.join(format!("delays-{seed}.andl")));
        fs::write(&file, text(&states)).unwrap();
        let queries = queries(dice, &states);
        let solver = dice.pick(&["auto", "elimination", "bicgstab", "laguerre", "squaring"]);
        let other = Options { engine: "explicit", solver, precision: dice.pick(&["1e-3", "1e-9", "1e-12"]) };
        for options in [DEFAULTS, other] {
            let results = binary::check(&file, options, &Vec::from_iter(&queries)).unwrap();
            for (Query { formula, truth, .. }, result) in queries.iter().zip(results) {
                let outcome = judge(&result, truth, None);
                let report =
                    format!("{} {} -f '{formula}'\n{result}\ntruth: {truth}", file.display(), binary::flags(options));
                assert!(!matches!(outcome, Outcome::Miss(_)), "{outcome:?} with the seed {seed}: {report}");
                if options == DEFAULTS && truth.is_sharp() && (1e-100..=1e100).contains(&truth.nearest().abs()) {
                    let is_proved = outcome == Outcome::Proved && result["engine"] == "explicit";
                    (ordinary, proved) = (ordinary + 1, proved + usize::from(is_proved));
                    if !is_proved {
                        println!("not proved with the seed {seed}: {report}");
                    }
                }
            }
        }
        fs::remove_file(file).unwrap();
    }
    println!("{proved} of {ordinary} ordinary values are proved");
    assert!(cases < QUICK_RUN || proved as f64 >= crate::PROVED_FLOOR * f64::from(ordinary));
}
