//! Independent parts that differ. Their chain does not lump, but its distribution is a product.

use crate::algebra::add_multiple;
use crate::big::{Big, big, decay};
use crate::chain::signed;
use crate::dice::Dice;
use crate::nets::{Part, between};
use crate::queries::{Query, Work};
use crate::truth::Truth;

/// The probabilities of being down and up at a time, or in the long run.
pub fn state(part: &Part, time: Option<f64>) -> [Big; 2] {
    let total = big(part.fail) + big(part.mend);
    let [gone, left] = time.map_or_else(|| [big(1.0), big(0.0)], |time| decay(&(&total * big(time))));
    [big(part.fail) * gone / &total, (big(part.mend) + big(part.fail) * left) / total]
}

/// The expected time spent down.
pub fn downtime(part: &Part, time: f64) -> Big {
    let total = big(part.fail) + big(part.mend);
    let steps = &total * big(time);
    let excess = if steps.nearest() < 1e-3 {
        // x - (1 - e^-x), whose series falls too fast for its signs to matter.
        (3..40).rev().fold(big(1.0), |rest, k| big(1.0) - &steps * rest / big(f64::from(k))) * &steps * &steps
            / big(2.0)
    } else {
        &steps - &decay(&steps)[0]
    };
    big(part.fail) * excess / (&total * &total)
}

fn number_down(parts: &[Part], time: Option<f64>, (least, most): (usize, usize)) -> Truth {
    let mut shares = vec![big(1.0)];
    for [down, up] in parts.iter().map(|part| state(part, time)) {
        let mut next = vec![big(0.0); shares.len() + 1];
        add_multiple(&mut next, &up, &shares);
        add_multiple(&mut next[1..], &down, &shares);
        shares = next;
    }
    let mut sides = [big(0.0), big(0.0)];
    for (count, share) in shares.iter().enumerate() {
        sides[usize::from(count < least || count > most)] += share;
    }
    Truth::Probability(sides)
}

fn reward(parts: &[Part], amount: impl Fn(&Part) -> Big) -> Truth {
    let mut sides = [big(0.0), big(0.0)];
    parts.iter().for_each(|part| add_multiple(&mut sides, &amount(part), &signed(part.reward)));
    Truth::net(sides)
}

pub fn query(dice: &mut Dice, parts: &[Part], counter: &str) -> Query {
    let fastest: f64 = parts.iter().map(|part| part.fail.max(part.mend)).sum();
    let time = dice.time(fastest, if parts.len() <= 7 { 12.0 } else { 2.5 });
    let cut = dice.whole(1..=parts.len());
    let range = dice.pick(&[(0, cut - 1), (cut, parts.len()), (cut, cut)]);
    let (condition, timed) = (between(counter, range), Work::timed(fastest * time));
    let (kind, formula, truth, work) = match dice.below(9) {
        0 | 1 => ("S", format!("S=? [ {condition} ]"), number_down(parts, None, range), Work::LINEAR),
        2..=4 => {
            let formula = format!("P=? [ F[{time:e},{time:e}] {condition} ]");
            ("U [t,t]", formula, number_down(parts, Some(time), range), timed)
        }
        5 => {
            let truth = reward(parts, |part| state(part, Some(time))[0].clone());
            ("R I", format!("R{{r}}=? [ I={time:e} ]"), truth, timed)
        }
        6 => ("R C", format!("R{{r}}=? [ C<={time:e} ]"), reward(parts, |part| downtime(part, time)), timed),
        7 => ("R S", "R{r}=? [ S ]".into(), reward(parts, |part| state(part, None)[0].clone()), Work::LINEAR),
        _ => {
            let truth = reward(parts, |part| big(part.fail) * &state(part, None)[1]);
            ("R S", "R{paid}=? [ S ]".into(), truth, Work::LINEAR)
        }
    };
    Query { kind, formula, truth, test: None, work }
}
