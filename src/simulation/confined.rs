//! A short search that proves a run to be stuck among a few markings.

use crate::model::rules::Rules;
use crate::model::{Net, Tokens};
use crate::table::RowTable;

/// Whether no marking that `from` leads to is an `exit`. That is told a marking, whether it is vanishing, and whether it
/// is dead. The answer is no when more than `limit` markings would have to be seen, or a transition has a fault.
pub fn confined(rules: &Rules, from: &[Tokens], limit: usize, exit: impl Fn(&[Tokens], bool, bool) -> bool) -> bool {
    let limit = limit.min((1 << 24) / (from.len() + rules.all.len()).max(1));
    let mut seen = RowTable::new(from.len());
    seen.insert(from);
    let (mut open, mut firable) = (vec![from.to_vec()], Vec::new());
    while let Some(marking) = open.pop() {
        let Ok(vanishing) = rules.firable(&marking, &mut firable) else { return false };
        if exit(&marking, vanishing, firable.is_empty()) {
            return false;
        }
        for &(id, _) in &firable {
            let mut next = marking.clone();
            if rules.rule(id).fire(&mut next).is_err() || seen.count() > limit {
                return false;
            }
            if seen.count() == seen.insert(&next) {
                open.push(next);
            }
        }
    }
    true
}

/// The message for a timeless trap, if `marking` is found to lie in one.
pub fn timeless_trap(net: &Net, rules: &Rules, marking: &[Tokens], limit: usize) -> Option<String> {
    let mut firable = Vec::new();
    rules.firable(marking, &mut firable).ok()?;
    let name = &net.transitions[firable.first()?.0.index()].name;
    confined(rules, marking, limit, |_, vanishing, _| !vanishing).then(|| {
        let shown = net.show_marking(marking);
        format!("timeless trap: from the marking ({shown}), {name} and other immediate firings follow without end")
    })
}
