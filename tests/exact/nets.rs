//! Nets that are hard on rounding, each with the chain that it lumps to.

use crate::algebra::{Rows, Table, add_entry, add_multiple, indicator, solve};
use crate::big::big;
use crate::chain::{Chain, signed};
use crate::dice::Dice;

pub struct Model {
    pub family: &'static str,
    /// The net, with the reward structures `r` and `paid`.
    pub text: String,
    /// About as many as the net has.
    pub markings: usize,
    pub chain: Chain,
    /// What the conditions read. Each state of the chain stands for a range of its values.
    pub counter: String,
    pub ranges: Vec<(usize, usize)>,
    /// The structure `r`.
    pub rates: Table,
    /// The structure `paid`, which may have impulses, per unit of time.
    pub paid: Table,
}

impl Model {
    /// Whether the states also hold the phases of delays. Then no proved formula looks at a single step, or has a nested test.
    pub fn has_phases(&self) -> bool {
        self.family == "erlang"
    }

    /// A condition that holds in just these states.
    pub fn condition(&self, set: &[bool]) -> String {
        let mut runs: Vec<(usize, usize)> = Vec::new();
        for (&(first, last), _) in self.ranges.iter().zip(set).filter(|(_, member)| **member) {
            match runs.last_mut() {
                Some(run) if run.1 + 1 == first => run.1 = last,
                _ => runs.push((first, last)),
            }
        }
        let runs: Vec<String> = runs.into_iter().map(|run| between(&self.counter, run)).collect();
        if runs.is_empty() { "false".into() } else { format!("({})", runs.join(" | ")) }
    }
}

pub fn between(counter: &str, (first, last): (usize, usize)) -> String {
    if first == last { format!("{counter} = {first}") } else { format!("{first} <= {counter} & {counter} <= {last}") }
}

fn net(places: &str, timed: &str, immediate: &str) -> String {
    let class = if immediate.is_empty() { "spn" } else { "gspn" };
    let label = if immediate.is_empty() { "" } else { "immediate:\n" };
    format!("{class} [exact] {{\nplaces:\n{places}transitions:\n{timed}{label}{immediate}}}\n")
}

pub fn structure(name: &str, items: &str) -> String {
    format!("rewards [{name}] {{\n{items}}}\n")
}

/// Any graph on the place `s`, with loops, dead ends and vanishing states. In a hub, one state is thousands of
/// markings that all behave alike, so that the way into it is a long row.
pub fn graph(dice: &mut Dice, hub: bool) -> Model {
    let tangible = dice.whole(2..=if hub { 5 } else { 8 });
    let size = tangible + dice.pick(&[0, 0, 0, 1, 2, 3]);
    let first = if size > tangible && dice.chance(0.6) { tangible } else { 0 };
    let crowd = hub.then(|| (first + dice.whole(1..=size - 1)) % size);
    let mut ranges: Vec<(usize, usize)> = Vec::new();
    for state in 0..size {
        let from = ranges.last().map_or(0, |range| range.1 + 1);
        ranges.push((from, from + if crowd == Some(state) { dice.whole(1000..=2500) } else { 0 }));
    }

    let mut edges = Vec::new();
    let order: Vec<usize> = (0..size).map(|step| (first + step) % size).collect();
    for step in 1..size {
        edges.push((order[if dice.chance(0.6) { step - 1 } else { dice.below(step) }], order[step]));
    }
    if dice.chance(0.5) {
        edges.extend((0..size).map(|step| (order[step], order[dice.below(step.max(1))])).skip(1));
    }
    edges.extend((0..dice.below(size + 1)).map(|_| (dice.below(size), dice.below(size))));
    edges.extend((tangible..size).map(|state| (state, dice.below(tangible))));
    // One long row is enough, so the other ways into the crowd lead to its first marking.
    let way_in = edges.iter().position(|edge| Some(edge.1) == crowd);

    let (spread, weight_spread) = (dice.pick(&[0.5, 2.0, 6.0, 15.0, 15.0]), dice.pick(&[0.5, 3.0, 15.0]));
    let impulses = dice.rewards(edges.len());
    let mut rows: Rows = vec![[].into(); size];
    let mut paid = vec![signed(0.0); size];
    let (mut transitions, mut impulse_items) = ([String::new(), String::new()], String::new());
    for (edge, &(from, to)) in edges.iter().enumerate() {
        let spread = if from < tangible { spread } else { weight_spread };
        let (usual, style) = (dice.orders(-spread, spread), dice.below(3));
        let last = if way_in == Some(edge) { ranges[to].1 } else { ranges[to].0 };
        for target in ranges[to].0..=last {
            // Equal terms round the same way each time, and tiny ones after a large one are lost.
            let rate = match style {
                _ if target == ranges[to].0 => usual,
                0 => usual,
                1 => usual * 1e-16,
                _ => usual * dice.orders(-1.0, 1.0),
            };
            let (name, (low, high)) = (format!("t{edge}_{target}"), ranges[from]);
            transitions[usize::from(from >= tangible)] +=
                &format!("  {name} : [{low} <= s < {}] : [s = {target}] : {rate:e};\n", high + 1);
            add_entry(&mut rows[from], to, &big(rate));
            if target == last && dice.chance(0.4) {
                impulse_items += &format!("  [{name}] true : {:e};\n", impulses[edge]);
                add_multiple(&mut paid[from], &big(rate), &signed(impulses[edge]));
            }
        }
    }

    // For each state, where it settles, and then the gains and losses on the way.
    let vanishing: Vec<bool> = (0..size).map(|state| state >= tangible).collect();
    let given = (0..size).map(|state| {
        let on_the_way = if vanishing[state] { paid[state].clone() } else { signed(0.0) };
        (0..tangible).map(|end| indicator(end == state)).chain(on_the_way).collect()
    });
    let settled = solve(&rows, &vanishing, given.collect());
    let mut folded: Rows = vec![[].into(); tangible];
    for (from, folded) in folded.iter_mut().enumerate() {
        for (&to, rate) in &rows[from] {
            (0..tangible).for_each(|end| add_entry(folded, end, &(rate * &settled[to][end])));
            add_multiple(&mut paid[from], rate, &settled[to][tangible..]);
        }
    }
    paid.truncate(tangible);

    let rates = dice.rewards(tangible);
    let item = |state: usize| format!("  {} : {:e};\n", between("s", ranges[state]), rates[state]);
    let bonus = dice.below(tangible);
    add_multiple(&mut paid[bonus], &big(1.0), &signed(rates[bonus]));
    let text = net(&format!("  s = {};\n", ranges[first].0), &transitions[0], &transitions[1])
        + &structure("r", &(0..tangible).map(item).collect::<String>())
        + &structure("paid", &(item(bonus) + &impulse_items));
    Model {
        family: match (hub, size > tangible) {
            (true, _) => "hub",
            (false, true) => "vanishing",
            (false, false) => "small",
        },
        text,
        markings: ranges[size - 1].1 + 1,
        chain: Chain { rows: folded, start: settled[first][..tangible].to_vec() },
        counter: "s".into(),
        ranges: ranges[..tangible].to_vec(),
        rates: rates.into_iter().map(signed).collect(),
        paid,
    }
}

/// A long line of stretches that each drift one way, which makes deep wells. Its ends may absorb.
pub fn birth_death(dice: &mut Dice) -> Model {
    let top = dice.orders(1.5, 2.78) as usize;
    let (stretches, steepness) = (dice.whole(1..=4), dice.pick(&[0.2, 1.0, 3.0, 8.0]));
    let (lowest_birth, highest_death) = (usize::from(dice.chance(0.2)), top - usize::from(dice.chance(0.2)));
    let rewards = dice.rewards(stretches);
    let mut rows: Rows = vec![[].into(); top + 1];
    let (mut rates, mut paid) = (vec![signed(0.0); top + 1], vec![signed(0.0); top + 1]);
    let (mut timed, mut rate_items, mut impulse_items) = (String::new(), String::new(), String::new());
    for (stretch, &reward) in rewards.iter().enumerate() {
        let (low, end) = (stretch * (top + 1) / stretches, (stretch + 1) * (top + 1) / stretches);
        let (birth, death) = (dice.orders(-steepness, steepness), dice.orders(-steepness, steepness));
        let (births, deaths) = (low.max(lowest_birth)..end.min(top), low.max(1)..end.min(highest_death + 1));
        timed += &format!("  up{stretch} : [{} <= s < {}] : [s + 1] : {birth:e};\n", births.start, births.end);
        timed += &format!("  down{stretch} : [{} <= s < {}] : [s - 1] : {death:e};\n", deaths.start, deaths.end);
        rate_items += &format!("  {} : {reward:e};\n", between("s", (low, end - 1)));
        impulse_items += &format!("  [up{stretch}] true : {reward:e};\n");
        rates[low..end].fill(signed(reward));
        for state in births {
            add_entry(&mut rows[state], state + 1, &big(birth));
            add_multiple(&mut paid[state], &big(birth), &signed(reward));
        }
        deaths.for_each(|state| add_entry(&mut rows[state], state - 1, &big(death)));
    }
    let first = if dice.chance(0.5) { 1 } else { dice.whole(1..=top - 1) };
    Model {
        family: "birth-death",
        text: net(&format!("  s = {first};\n"), &timed, "")
            + &structure("r", &rate_items)
            + &structure("paid", &impulse_items),
        markings: top + 1,
        chain: Chain { rows, start: (0..=top).map(|state| indicator(state == first)).collect() },
        counter: "s".into(),
        ranges: (0..=top).map(|state| (state, state)).collect(),
        rates,
        paid,
    }
}

/// Three counters that move alone and together. A joint move has a factor from each counter that it changes, and may
/// have one that reads two.
pub fn coupled_parts(dice: &mut Dice) -> Model {
    let (sizes, strides, size) = ([2, 3, 3], [9, 3, 1], 18);
    let digits = |state: usize| [0, 1, 2].map(|i| state / strides[i] % sizes[i]);
    let mut moves: Vec<[isize; 3]> = vec![[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1], [-1; 3]];
    moves.extend((0..2).map(|_| [dice.pick(&[-1, 0, 1]), dice.pick(&[-1, 1]), dice.pick(&[-1, 1])]));
    let (spread, impulses) = (dice.pick(&[0.5, 2.0, 5.0]), dice.rewards(moves.len()));
    let mut rows: Rows = vec![[].into(); size];
    let (mut paid, mut timed, mut impulse_items) = (vec![signed(0.0); size], String::new(), String::new());
    for (index, change) in moves.iter().enumerate() {
        let changed: Vec<usize> = (0..3).filter(|&i| change[i] != 0).collect();
        let (constant, shared) = (dice.orders(-spread, spread), index + 1 == moves.len() && dice.chance(0.5));
        let offsets: Vec<f64> = changed.iter().map(|_| dice.orders(-spread, spread)).collect();
        let guards: Vec<String> =
            changed.iter().map(|&i| format!("[c{i} < {}]", sizes[i] - usize::from(change[i] > 0))).collect();
        let arcs: Vec<String> =
            changed.iter().map(|&i| format!("[c{i} {} 1]", if change[i] > 0 { '+' } else { '-' })).collect();
        let factors: String =
            changed.iter().zip(&offsets).map(|(i, offset)| format!(" * ({offset:e} + c{i})")).collect();
        let last = if shared { " * sqrt(1 + c0 + c1)" } else { "" };
        timed +=
            &format!("  t{index} : {} : {} : {constant:e}{factors}{last};\n", guards.join(" & "), arcs.join(" & "));
        impulse_items += &format!("  [t{index}] true : {:e};\n", impulses[index]);
        for (from, tokens) in (0..size).map(digits).enumerate() {
            let moved = |i: usize| tokens[i].checked_add_signed(change[i]).filter(|&next| next < sizes[i]);
            let Some(to) = (0..3).map(|i| Some(moved(i)? * strides[i])).sum::<Option<usize>>() else { continue };
            let rate =
                changed.iter().zip(&offsets).fold(constant, |rate, (&i, offset)| rate * (offset + tokens[i] as f64));
            let rate = big(if shared { rate * ((1 + tokens[0] + tokens[1]) as f64).sqrt() } else { rate });
            add_entry(&mut rows[from], to, &rate);
            add_multiple(&mut paid[from], &rate, &signed(impulses[index]));
        }
    }
    let rewards = dice.rewards(sizes[1]);
    let rate_items: String =
        rewards.iter().enumerate().map(|(tokens, reward)| format!("  c1 = {tokens} : {reward:e};\n")).collect();
    Model {
        family: "coupled parts",
        text: net("  c0 = 0;\n  c1 = 0;\n  c2 = 0;\n", &timed, "")
            + &structure("r", &rate_items)
            + &structure("paid", &impulse_items),
        markings: size,
        chain: Chain { rows, start: (0..size).map(|state| indicator(state == 0)).collect() },
        counter: "9 * c0 + 3 * c1 + c2".into(),
        ranges: (0..size).map(|state| (state, state)).collect(),
        rates: (0..size).map(|state| signed(rewards[digits(state)[1]])).collect(),
        paid,
    }
}

/// A component that fails and is mended independently of all others. Its place is marked while it is down.
#[derive(Clone, Copy)]
pub struct Part {
    pub fail: f64,
    /// May be 0.
    pub mend: f64,
    /// Earned while it is down in `r`, and at each failure in `paid`.
    pub reward: f64,
}

impl Part {
    pub fn several(dice: &mut Dice) -> Vec<Part> {
        let count = if dice.chance(0.07) { dice.whole(9..=14) } else { dice.whole(3..=8) };
        let spread = dice.pick(&[1.0, 4.0, 15.0]);
        let rewards = dice.rewards(count);
        let part = |reward| {
            let (fail, mend) = (dice.orders(-spread, 0.0), dice.orders(-1.0, spread));
            Part { fail, mend: if dice.chance(0.1) { 0.0 } else { mend }, reward }
        };
        rewards.into_iter().map(part).collect()
    }
}

/// The net of these parts, and the sum that counts those that are down.
pub fn assembly(parts: &[Part]) -> (String, String) {
    let [mut places, mut timed, mut rates, mut impulses] = [const { String::new() }; 4];
    for (i, Part { fail, mend, reward }) in parts.iter().enumerate() {
        places += &format!("  d{i} = 0;\n");
        timed += &format!("  fail{i} : [d{i} < 1] : [d{i} + 1] : {fail:e};\n  mend{i} : : [d{i} - 1] : {mend:e};\n");
        rates += &format!("  d{i} = 1 : {reward:e};\n");
        impulses += &format!("  [fail{i}] true : {reward:e};\n");
    }
    let names: Vec<String> = (0..parts.len()).map(|i| format!("d{i}")).collect();
    (net(&places, &timed, "") + &structure("r", &rates) + &structure("paid", &impulses), names.join(" + "))
}

/// Equal parts, of which only the number that are down matters.
pub fn equal_parts(dice: &mut Dice) -> Model {
    let parts = Part::several(dice);
    let (part, count) = (parts[0], parts.len());
    let (text, counter) = assembly(&vec![part; count]);
    let mut rows: Rows = vec![[].into(); count + 1];
    let (mut rates, mut paid) = (vec![signed(0.0); count + 1], vec![signed(0.0); count + 1]);
    for (down, row) in rows.iter_mut().enumerate() {
        let failing = big(part.fail) * big((count - down) as f64);
        add_entry(row, down + 1, &failing);
        add_entry(row, down.saturating_sub(1), &(big(part.mend) * big(down as f64)));
        add_multiple(&mut rates[down], &big(down as f64), &signed(part.reward));
        add_multiple(&mut paid[down], &failing, &signed(part.reward));
    }
    Model {
        family: "equal parts",
        text,
        markings: 1 << count,
        chain: Chain { rows, start: (0..=count).map(|down| indicator(down == 0)).collect() },
        counter,
        ranges: (0..=count).map(|down| (down, down)).collect(),
        rates,
        paid,
    }
}
