//! Reward structures, and the implicit rewards of transitions, places and time.

use super::Target;
use super::context::{Lowerer, Outcome};
use super::term::token_sum;
use crate::model::{Expr, Reward, RewardItem, TransitionId};
use crate::syntax::tree::{self, Statement};
use crate::syntax::{Span, SymbolKind};

impl Lowerer<'_> {
    fn net_rewards(&self) -> &[Reward] {
        self.outer.map_or(&[], |net| &net.net.rewards)
    }

    pub fn reward_structures(&mut self, all: &[Statement<tree::Rewards>]) {
        for statement in all {
            let (symbol, is_first) = self.declare(SymbolKind::Reward, statement.node.name, statement.span);
            let mut reward = Reward { name: self.name(statement.node.name).to_owned(), ..Reward::default() };
            let mut whole = Outcome { failure: statement.broken.then(String::new), ..Outcome::default() };
            for item in &statement.node.items {
                let ((), outcome) = self.statement(item, |this| this.reward_item(&item.node, &mut reward));
                whole.failure = whole.failure.or(outcome.failure);
                whole.waits.extend(outcome.waits);
            }
            whole.waits.sort_unstable();
            whole.waits.dedup_by_key(|(parameter, _)| *parameter);
            if is_first {
                self.define(symbol, Target::Reward(self.net_rewards().len() + self.rewards.len()), &whole);
                self.rewards.push(reward);
            }
        }
    }

    fn reward_item(&mut self, node: &tree::RewardItem, reward: &mut Reward) {
        let transitions = node.transition.map(|name| self.transitions_named(name).unwrap_or_default());
        let item =
            RewardItem { condition: self.condition(&node.condition).plain(), value: self.number(&node.value).plain() };
        if self.defined(&item.value, node.value.span).is_some_and(f64::is_infinite) {
            self.error("bad-number", node.value.span, "a reward cannot be infinite");
        }
        match transitions {
            Some(ids) => reward.impulses.extend(ids.map(|id| (TransitionId(id), item.clone()))),
            None => reward.rates.push(item),
        }
    }

    /// The reward that a property names: a structure, else a transition, else a place, else `time`.
    pub fn reward_named(&mut self, span: Span) -> Reward {
        let name = self.name(span).to_owned();
        let earning = |value| vec![RewardItem { condition: Expr::ONE, value }];
        let kinds = [SymbolKind::Reward, SymbolKind::Transition, SymbolKind::Place];
        let is_time = |this: &Self| {
            let place = this.find(SymbolKind::Place, "time").filter(|&id| this.symbol(id).kind == SymbolKind::Place);
            name == "time" && place.is_none() && kinds[..2].iter().all(|&kind| this.find(kind, "time").is_none())
        };
        if is_time(self) {
            return Reward { name, rates: earning(Expr::ONE), ..Reward::default() };
        }
        match kinds.into_iter().find_map(|kind| self.resolve(kind, span)) {
            Some((symbol, Target::Reward(index))) => {
                self.wait_for(symbol, span);
                let of_net = self.net_rewards();
                return of_net.get(index).unwrap_or_else(|| &self.rewards[index - of_net.len()]).clone();
            }
            Some((_, Target::Transitions(ids))) => {
                return Reward { name, firings: ids.map(TransitionId).collect(), ..Reward::default() };
            }
            Some((_, Target::Places(ids))) => {
                return Reward { name, rates: earning(token_sum(ids)), ..Reward::default() };
            }
            Some((symbol, Target::Broken)) => {
                if !self.wait_for(symbol, span) || self.symbol(symbol).kind == SymbolKind::Reward {
                    self.fail_by(symbol);
                }
            }
            Some((symbol, _)) => self.wrong_kind(span, symbol, "a reward"),
            None => self.unresolved(span, &kinds, "a reward"),
        }
        Reward::default()
    }
}
