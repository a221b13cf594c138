//! A short look at the first reachable markings, for what the arcs alone cannot show. All it reports did happen.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::pump::{self, Pump};
use crate::budget::Budget;
use crate::model::rules::{Fault, Rules};
use crate::model::{Interval, Net, PlaceId, Timing, Tokens, TransitionId};
use crate::table::RowTable;

/// A limit on the breadth-first search; the random walks that follow it may store as much again.
const MOST_ENTRIES: usize = 4_000_000;
const LONGEST_PUMP: usize = 128;
const WALKS: usize = 16;

/// A reachable marking and the firings that lead to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    pub firings: Vec<TransitionId>,
    pub marking: Vec<Tokens>,
}

#[derive(Clone, Debug, Default)]
pub struct Probe {
    /// Whether every reachable marking was seen, and none had a fault.
    pub complete: bool,
    /// At most one for each transition, with the firings that lead to it.
    pub faults: Vec<(Fault, Vec<TransitionId>)>,
    /// A nearest dead marking.
    pub deadlock: Option<Witness>,
    /// A marking from which time never passes again, and a cycle of immediate transitions through it.
    pub trap: Option<(Witness, Vec<TransitionId>)>,
    pub pumps: Vec<Pump>,
    /// By place, the index of a pump that fills it.
    pub pumped: Vec<Option<usize>>,
    /// By transition, the range of the rates or weights with which it fired.
    pub fired: Vec<Option<Interval>>,
    /// By place, the most tokens seen.
    pub most: Vec<Tokens>,
    /// The same over tangible markings.
    pub most_tangible: Vec<Tokens>,
    markings: RowTable<Tokens>,
}

impl Probe {
    /// `None` if the net has no firing rule yet, or if a clock could ring before any time has passed.
    /// The search stores at most so many `markings`.
    pub fn of(markings: usize, net: &Net, suspects: &[PlaceId], budget: &Budget) -> Option<Self> {
        let rules = Rules::new(net).ok()?;
        let waits = |timing: &Timing| timing.is_drawn() || timing.exprs()[0].value().is_some_and(|time| time > 0.0);
        if net.places.is_empty() || net.transitions.iter().any(|t| t.timing.is_clocked() && !waits(&t.timing)) {
            return None;
        }
        let probe = Self {
            complete: true,
            pumped: vec![None; net.places.len()],
            fired: vec![None; net.transitions.len()],
            most: rules.initial.clone(),
            most_tangible: vec![0; net.places.len()],
            markings: RowTable::new(net.places.len()),
            ..Self::default()
        };
        let mut search = Search {
            net,
            rules: &rules,
            probe,
            nodes: Vec::new(),

            faulty: vec![false; net.transitions.len()],
            suspects: suspects.to_vec(),
        };
        search.insert(&rules.initial, None);
        let room = markings.min(MOST_ENTRIES / net.places.len());
        let first = budget.time_part(0.7);
        let mut next = 0;
        while next < search.nodes.len() && search.expand(next, room, &first).is_some() {
            next += 1;
        }
        if next < search.nodes.len() {
            search.probe.complete = false;
            search.walk(search.nodes.len() + room, budget);
        }
        search.find_trap();
        Some(search.probe)
    }

    pub fn markings(&self) -> impl Iterator<Item = &[Tokens]> {
        self.markings.rows()
    }
}

struct Node {
    parent: Option<(usize, TransitionId)>,
    tokens: u64,
    /// The successors, if the marking is known to be vanishing and all of them are stored.
    onward: Vec<(TransitionId, usize)>,
}

struct Search<'a> {
    net: &'a Net,
    rules: &'a Rules,
    probe: Probe,
    nodes: Vec<Node>,

    faulty: Vec<bool>,
    /// The places for which a pump is still sought.
    suspects: Vec<PlaceId>,
}

impl Search<'_> {
    fn marking(&self, node: usize) -> &[Tokens] {
        self.probe.markings.row(node)
    }

    /// The firings that lead to `node`, last first, each with the node it starts from.
    fn history(&self, node: usize) -> impl Iterator<Item = (usize, TransitionId)> {
        std::iter::successors(self.nodes[node].parent, |&(from, _)| self.nodes[from].parent)
    }

    fn witness(&self, node: usize) -> Witness {
        let mut firings: Vec<_> = self.history(node).map(|(_, transition)| transition).collect();
        firings.reverse();
        Witness { firings, marking: self.marking(node).to_vec() }
    }

    fn insert(&mut self, marking: &[Tokens], parent: Option<(usize, TransitionId)>) -> usize {
        let node = self.probe.markings.insert(marking);
        if node < self.nodes.len() {
            return node;
        }
        self.nodes.push(Node { parent, tokens: marking.iter().map(|&t| u64::from(t)).sum(), onward: Vec::new() });
        self.probe.most.iter_mut().zip(marking).for_each(|(most, &tokens)| *most = tokens.max(*most));
        self.find_pump(node);
        node
    }

    fn note(&mut self, node: usize, fault: Fault) {
        self.probe.complete = false;
        if !std::mem::replace(&mut self.faulty[fault.transition.index()], true) {
            self.probe.faults.push((fault, self.witness(node).firings));
        }
    }

    /// What can fire, and whether that is all. Unlike [`Rules::firable`] this goes on after a fault, to find the others.
    ///
    /// Clocked transitions are left out: any run of the others can happen before the first clock rings.
    fn firable(&mut self, node: usize) -> (Vec<TransitionId>, bool) {
        let rules = self.rules;
        let (mut found, mut level, mut sure) = (Vec::new(), None, true);
        for &id in rules.immediate.iter().chain(&rules.timed) {
            let rule = rules.rule(id);
            if rule.priority < level {
                break;
            }
            match rule.intensity(self.marking(node)) {
                Ok(0.0) => continue,
                Ok(_) if self.net.transitions[id.index()].timing.is_clocked() => {
                    (sure, self.probe.complete) = (false, false)
                }
                Ok(rate) => {
                    let seen = self.probe.fired[id.index()].get_or_insert(Interval::point(rate));
                    *seen = Interval::new(seen.low.min(rate), seen.high.max(rate));
                    found.push(id);
                }
                Err(fault) => {
                    sure = false;
                    self.note(node, fault);
                }
            }
            level = rule.priority;
        }
        (found, sure)
    }

    fn fire(&mut self, node: usize, id: TransitionId) -> Option<usize> {
        let mut marking = self.marking(node).to_vec();
        self.rules.rule(id).fire(&mut marking).map_err(|fault| self.note(node, fault)).ok()?;
        Some(self.insert(&marking, Some((node, id))))
    }

    fn expand(&mut self, node: usize, room: usize, budget: &Budget) -> Option<()> {
        budget.poll().ok()?;
        let (firable, sure) = self.firable(node);
        let mut onward = Vec::new();
        for &id in &firable {
            if self.nodes.len() >= room {
                return None;
            }
            onward.extend(self.fire(node, id).map(|target| (id, target)));
        }
        if firable.first().is_none_or(|&id| self.rules.rule(id).priority.is_none()) {
            for place in 0..self.net.places.len() {
                self.probe.most_tangible[place] = self.probe.most_tangible[place].max(self.marking(node)[place]);
            }
        } else if sure && onward.len() == firable.len() {
            self.nodes[node].onward = onward;
        }
        if sure && firable.is_empty() && self.probe.deadlock.is_none() {
            self.probe.deadlock = Some(self.witness(node));
        }
        Some(())
    }

    /// Reaches faults and pumps that lie too deep for the breadth-first search.
    fn walk(&mut self, room: usize, budget: &Budget) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for walk in 0..WALKS {
            // Each walk has its own favourites, so that it drifts away from the initial marking.
            let taste: Vec<_> = self.rules.all.iter().map(|_| random.random::<f64>().powi(2)).collect();
            let mut node = 0;
            for _ in 0..room.saturating_sub(self.nodes.len()) / (WALKS - walk) {
                if budget.poll().is_err() {
                    return;
                }
                let scored =
                    self.firable(node).0.into_iter().map(|id| (id, taste[id.index()] * random.random::<f64>()));
                let chosen = scored.max_by(|a, b| a.1.total_cmp(&b.1));
                let Some(next) = chosen.and_then(|(id, _)| self.fire(node, id)) else { break };
                node = next;
            }
        }
    }

    fn find_pump(&mut self, node: usize) {
        let now = self.marking(node);
        if !self.suspects.iter().any(|place| now[place.index()] > 0) {
            return;
        }
        let found = self.history(node).take(LONGEST_PUMP).enumerate().find_map(|(back, (start, _))| {
            let before = self.marking(start);
            let grew = |place: &PlaceId| now[place.index()] > before[place.index()];
            if self.nodes[start].tokens >= self.nodes[node].tokens
                || !self.suspects.iter().any(grew)
                || before.iter().zip(now).any(|(before, now)| before > now)
            {
                return None;
            }
            let grows: Vec<_> = (0..now.len()).map(PlaceId::new).filter(grew).collect();
            let steps = self.history(node).take(back + 1).map(|(from, id)| (self.marking(from), id));
            pump::repeats(self.rules, steps, &grows).then_some((back + 1, grows))
        });
        let Some((length, grows)) = found else { return };
        let mut prefix = self.witness(node).firings;
        let cycle = prefix.split_off(prefix.len() - length);
        for place in &grows {
            self.probe.pumped[place.index()].get_or_insert(self.probe.pumps.len());
        }
        self.suspects.retain(|place| self.probe.pumped[place.index()].is_none());
        self.probe.pumps.push(Pump { prefix, cycle, grows });
    }

    /// A trap is a vanishing marking from which only fully known vanishing markings can be reached.
    fn find_trap(&mut self) {
        let mut sources = vec![Vec::new(); self.nodes.len()];
        for (node, Node { onward, .. }) in self.nodes.iter().enumerate() {
            onward.iter().for_each(|&(_, target)| sources[target].push(node));
        }
        let mut escapes: Vec<_> = self.nodes.iter().map(|node| node.onward.is_empty()).collect();
        let mut waiting: Vec<_> = (0..escapes.len()).filter(|&node| escapes[node]).collect();
        while let Some(node) = waiting.pop() {
            waiting.extend(sources[node].iter().filter(|&&source| !std::mem::replace(&mut escapes[source], true)));
        }
        let Some(mut node) = escapes.iter().position(|escapes| !escapes) else { return };
        let (mut met, mut firings) = (vec![None; self.nodes.len()], Vec::new());
        let start = loop {
            if let Some(start) = met[node].replace(firings.len()) {
                break start;
            }
            let (id, target) = self.nodes[node].onward[0];
            firings.push(id);
            node = target;
        };
        self.probe.trap = Some((self.witness(node), firings.split_off(start)));
    }
}
