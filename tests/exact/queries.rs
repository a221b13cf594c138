//! Formulas of every kind, each with its truth.

use crate::algebra::Table;
use crate::big::Big;
use crate::chain::{Span, verdicts};
use crate::dice::Dice;
use crate::nets::{Model, structure};
use crate::truth::{Test, Truth};

/// The kinds of numerical problem that a formula poses.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub linear: bool,
    pub timed: bool,
    pub reward_bound: bool,
    /// The fastest rate times the longest time.
    pub steps: f64,
    /// How many times over the highest reward rate could cross the interval of the reward bound in that time.
    pub overrun: f64,
}

impl Work {
    pub const LINEAR: Work = Work { linear: true, timed: false, reward_bound: false, steps: 0.0, overrun: 0.0 };

    pub fn timed(steps: f64) -> Work {
        Work { timed: true, steps, ..Work::default() }
    }

    pub fn and(self, other: Work) -> Work {
        Work {
            linear: self.linear || other.linear,
            timed: self.timed || other.timed,
            reward_bound: self.reward_bound || other.reward_bound,
            steps: self.steps.max(other.steps),
            overrun: self.overrun.max(other.overrun),
        }
    }
}

#[derive(Clone)]
pub struct Query {
    pub kind: &'static str,
    pub formula: String,
    /// The value, or the number that is tested.
    pub truth: Truth,
    pub test: Option<Test>,
    pub work: Work,
}

pub const NESTED: &str = "nested test";

/// An operator with its value in every state.
struct Operator {
    kind: &'static str,
    formula: String,
    values: Table,
    infinite: Vec<bool>,
    work: Work,
}

impl Operator {
    fn new(kind: &'static str, formula: String, values: Table, work: Work) -> Operator {
        Operator { kind, formula, infinite: vec![false; values.len()], values, work }
    }

    fn truth(&self, infinite: bool, value: [Big; 2]) -> Truth {
        match infinite {
            true => Truth::Infinite,
            false if self.formula.starts_with('R') => Truth::net(value),
            false => Truth::Probability(value),
        }
    }

    fn in_state(&self, state: usize) -> Truth {
        self.truth(self.infinite[state], [0, 1].map(|side| self.values[state][side].clone()))
    }
}

struct Condition {
    text: String,
    set: Vec<bool>,
}

pub struct Asker<'a> {
    dice: &'a mut Dice,
    model: &'a Model,
    fastest: f64,
    /// The states that earn `high` in the structures `two` and `some`. The others earn `low` and 0.
    rich: Vec<bool>,
    low: f64,
    high: f64,
}

fn interval((from, to): Span) -> String {
    format!("[{from:e},{to:e}]")
}

/// A test at the value itself, at a neighbour, or close by.
fn test_near(dice: &mut Dice, truth: &Truth) -> Test {
    let at = truth.nearest().clamp(-1e300, 1e300);
    let nearby = at * (1.0 + dice.orders(-14.0, -4.0) * dice.pick(&[1.0, -1.0]));
    let mut threshold = dice.pick(&[at, at, at.next_up(), at.next_down(), nearby]);
    if matches!(truth, Truth::Probability(_)) {
        threshold = threshold.clamp(0.0, 1.0).abs();
    }
    Test { relation: dice.pick(&["<", "<=", ">", ">="]), threshold }
}

impl<'a> Asker<'a> {
    pub fn new(dice: &'a mut Dice, model: &'a Model) -> Asker<'a> {
        let chain = &model.chain;
        let fastest = (0..chain.size()).map(|state| chain.total_rate(state).nearest()).fold(1e-20, f64::max);
        let low = dice.orders(-3.0, 3.0);
        let high = if dice.chance(0.5) { dice.just_above(low) } else { low * (1.0 + dice.orders(-1.0, 2.0)) };
        let mut asker = Asker { dice, model, fastest, rich: Vec::new(), low, high };
        asker.rich = asker.condition().set;
        asker
    }

    /// The structures that the reward bounds are on.
    pub fn structures(&self) -> String {
        let rich = self.model.condition(&self.rich);
        let item = format!("  {rich} : {:e};\n", self.high);
        structure("some", &item) + &structure("two", &format!("{item}  !{rich} : {:e};\n", self.low))
    }

    fn earning(&self, low: f64) -> Vec<f64> {
        self.rich.iter().map(|&rich| if rich { self.high } else { low }).collect()
    }

    fn condition(&mut self) -> Condition {
        let size = self.model.chain.size();
        let set = if size <= 8 {
            self.dice.subset(size)
        } else {
            let anywhere = self.dice.whole(1..=size - 1);
            let (cut, above) = (self.dice.pick(&[1, anywhere, anywhere, size - 1]), self.dice.chance(0.6));
            (0..size).map(|state| (state >= cut) == above).collect()
        };
        // No condition can tell states apart that differ only in their phases.
        let ranges = &self.model.ranges;
        let set: Vec<_> = ranges.iter().map(|own| set[ranges.iter().position(|range| range == own).unwrap()]).collect();
        Condition { text: self.model.condition(&set), set }
    }

    /// Mostly a condition that does not hold at the start, where there would be nothing to compute.
    fn goal(&mut self) -> Condition {
        loop {
            let goal = self.condition();
            if self.model.chain.at_start(&verdicts(&goal.set))[0].nearest() < 1.0 || self.dice.chance(0.1) {
                return goal;
            }
        }
    }

    /// Long times are for chains that the reference can square and the engine is not slow on.
    fn time(&mut self) -> f64 {
        let most = match (self.model.chain.size(), self.model.markings) {
            (..=12, ..=128) => 12.0,
            (..=15, _) => 2.5,
            _ => 1.5,
        };
        self.dice.time(self.fastest, most)
    }

    /// An interval that starts after 0, now and then a very short one.
    fn window(&mut self) -> Span {
        let (a, b) = (self.time(), self.time());
        if a == b || self.dice.chance(0.3) { (a, self.dice.just_above(a)) } else { (a.min(b), a.max(b)) }
    }

    fn next(&mut self, goal: &Condition) -> Operator {
        let (from, to) = self.window();
        let always = (0.0, f64::INFINITY);
        let time = self.dice.pick(&[always, (0.0, to), (from, to), (from, f64::INFINITY)]);
        let (kind, name, low, earned) = if self.dice.chance(0.7) {
            ("X", "", 0.0, always)
        } else {
            let (name, low) = self.dice.pick(&[("{two}", self.low), ("{some}", 0.0)]);
            let (from, to) = self.window();
            ("X, reward bound", name, low, (self.dice.pick(&[0.0, from * self.low]), to * self.high))
        };
        let bounds = interval(time) + &if name.is_empty() { String::new() } else { interval(earned) };
        let values = self.model.chain.next(&goal.set, time, earned, &self.earning(low));
        Operator::new(kind, format!("P{name}=? [ X{bounds} {} ]", goal.text), values, Work::default())
    }

    /// Mostly a condition that leaves a way to the goal.
    fn stay(&mut self) -> Condition {
        let set: Vec<bool> = self.goal().set.iter().map(|avoided| !avoided).collect();
        Condition { text: self.model.condition(&set), set }
    }

    fn path(&mut self, goal: &Condition, timed: bool) -> Operator {
        let (time, (from, to)) = (self.time(), self.window());
        let shapes = [
            (["U [0,t]", "G [0,t]"], (0.0, time)),
            (["U [0,t]", "G [0,t]"], (0.0, time)),
            (["U [t,t]", "G [t,t]"], (time, time)),
            (["U [a,b]", "G [a,b]"], (from, to)),
            (["U [a,inf]", "G [a,inf]"], (time, f64::INFINITY)),
        ];
        let (kinds, span) = if timed { self.dice.pick(&shapes) } else { (["U", "G"], (0.0, f64::INFINITY)) };
        let bounds = if timed { interval(span) } else { String::new() };
        let steps = self.fastest * if span.1.is_finite() { span.1 } else { span.0 };
        let work = Work { linear: span.1.is_infinite(), timed, steps, ..Work::default() };
        let (chain, text) = (&self.model.chain, &goal.text);
        let anywhere = vec![true; chain.size()];
        let (kind, path, values) = match self.dice.below(4) {
            0 => {
                let mut values = chain.until(&anywhere, &goal.set, span);
                values.iter_mut().for_each(|sides| sides.reverse());
                (kinds[1], format!("G{bounds} !{text}"), values)
            }
            1 if timed => (kinds[0], format!("F{bounds} {text}"), chain.until(&anywhere, &goal.set, span)),
            _ => {
                let stay = self.stay();
                (kinds[0], format!("{} U{bounds} {text}", stay.text), chain.until(&stay.set, &goal.set, span))
            }
        };
        Operator::new(kind, format!("P=? [ {path} ]"), values, work)
    }

    fn about(&mut self, goal: &Condition) -> Operator {
        let (model, text) = (self.model, &goal.text);
        // The series of the reference is dear on a long chain.
        let timed = model.chain.size() < 100 || self.dice.chance(0.15);
        match self.dice.below(12) {
            0 | 1 if !model.has_phases() => self.next(goal),
            2 | 3 => {
                let values = model.chain.long_run(&verdicts(&goal.set));
                Operator::new("S", format!("S=? [ {text} ]"), values, Work::LINEAR)
            }
            4 | 5 => {
                let (name, reward) = self.dice.pick(&[("r", &model.rates), ("paid", &model.paid)]);
                let (values, infinite) = model.chain.until_goal(reward, &goal.set);
                let formula = format!("R{{{name}}}=? [ F {text} ]");
                Operator { kind: "R F", formula, values, infinite, work: Work::LINEAR }
            }
            choice => self.path(goal, timed && choice > 7),
        }
    }

    fn operator(&mut self) -> Operator {
        let (model, time) = (self.model, self.time());
        let (name, reward) = self.dice.pick(&[("r", &model.rates), ("paid", &model.paid)]);
        let (timed, work) = (model.chain.size() < 100, Work::timed(self.fastest * time));
        match self.dice.below(14) {
            0 if timed => {
                let values = model.chain.instant(&model.rates, time);
                Operator::new("R I", format!("R{{r}}=? [ I={time:e} ]"), values, work)
            }
            1 if timed => {
                let values = model.chain.cumulative(reward, time);
                Operator::new("R C", format!("R{{{name}}}=? [ C<={time:e} ]"), values, work)
            }
            2 => Operator::new("R S", format!("R{{{name}}}=? [ S ]"), model.chain.long_run(reward), Work::LINEAR),
            _ => {
                let goal = self.goal();
                self.about(&goal)
            }
        }
    }

    /// An operator about a test whose threshold is at the value of some state.
    fn nested(&mut self) -> Option<Operator> {
        let inner = self.operator();
        let truths: Vec<Truth> = (0..inner.values.len()).map(|state| inner.in_state(state)).collect();
        let at = self.dice.pick(&truths);
        let test = test_near(self.dice, &at);
        let set = truths.iter().map(|truth| test.holds(truth)).collect::<Option<_>>()?;
        let text = format!("({})", inner.formula.replacen("=?", &test.to_string(), 1));
        let outer = self.about(&Condition { text, set });
        Some(Operator { kind: NESTED, work: outer.work.and(inner.work), ..outer })
    }

    fn reward_bound(&mut self) -> Query {
        let (chain, goal, stay) = (&self.model.chain, self.goal(), self.stay());
        let time = if self.dice.chance(0.2) { self.dice.orders(-20.0, -2.0) } else { self.dice.orders(-2.0, 1.2) };
        let time = time / self.fastest;
        let mut work = Work { reward_bound: true, steps: self.fastest * time, ..Work::default() };
        let mut shares = [0, 1].map(|_| {
            let (tiny, any) = (self.dice.orders(-12.0, -1.0), self.dice.fraction());
            self.dice.pick(&[any, any, any, any, tiny, 1.0 - tiny, 1.0])
        });
        shares.sort_by(f64::total_cmp);
        let (kind, formula, truth) = match self.dice.below(4) {
            0 => {
                let time = self.time();
                work = Work { overrun: f64::INFINITY, ..work.and(Work::timed(self.fastest * time)) };
                let span = (0.0, time * self.low);
                let values = chain.clocked_by(&self.earning(self.low)).until(&stay.set, &goal.set, span);
                let formula = format!("P{{two}}=? [ {} U[0,inf]{} {} ]", stay.text, interval(span), goal.text);
                ("U [0,inf][0,y]", formula, Truth::Probability(chain.at_start(&values)))
            }
            1 => {
                let earned = (0.0, self.high * time * shares[0]);
                work.overrun = 1.0 / shares[0];
                let moving: Vec<bool> = stay.set.iter().zip(&goal.set).map(|(stay, goal)| *stay && !goal).collect();
                let rich: Vec<bool> = self.rich.iter().zip(&moving).map(|(rich, moves)| rich & moves).collect();
                let sides = chain.within(&moving).occupation(&goal.set, &rich, (0.0, self.high), time, earned);
                let bounds = interval((0.0, time)) + &interval(earned);
                ("U [0,t][0,y]", format!("P{{some}}=? [ {} U{bounds} {} ]", stay.text, goal.text), Truth::net(sides))
            }
            _ => {
                let (name, low) = self.dice.pick(&[("two", self.low), ("two", self.low), ("some", 0.0)]);
                let [from, to] = shares.map(|share| (low + (self.high - low) * share) * time);
                let earned = (self.dice.pick(&[0.0, from]), to);
                work.overrun = self.high * time / (earned.1 - earned.0);
                let sides = chain.occupation(&goal.set, &self.rich, (low, self.high), time, earned);
                let bounds = interval((time, time)) + &interval(earned);
                ("F [t,t][y1,y2]", format!("P{{{name}}}=? [ F{bounds} {} ]", goal.text), Truth::net(sides))
            }
        };
        Query { kind, formula, truth, test: None, work }
    }

    pub fn query(&mut self) -> Query {
        let chain = &self.model.chain;
        if chain.size() <= 8 && self.dice.chance(0.12) {
            return self.reward_bound();
        }
        let nested = if self.dice.chance(0.12) && !self.model.has_phases() { self.nested() } else { None };
        let operator = nested.unwrap_or_else(|| self.operator());
        let infinite =
            chain.start.iter().zip(&operator.infinite).any(|(share, &infinite)| infinite && !share.is_zero());
        let truth = operator.truth(infinite, chain.at_start(&operator.values));
        Query { kind: operator.kind, formula: operator.formula, truth, test: None, work: operator.work }
    }
}

/// A test of one of these values, or arithmetic over them, unless the choice has no defined value.
pub fn derived(dice: &mut Dice, values: &[Query]) -> Option<Query> {
    let (a, b) = (dice.pick(values), dice.pick(values));
    if a.kind == NESTED || b.kind == NESTED {
        return None;
    }
    let (x, y) = (&a.formula, &b.formula);
    let (kind, formula, truth, work) = match dice.below(10) {
        0..=3 => {
            let mut test = test_near(dice, &a.truth);
            if !x.starts_with('R') {
                test.threshold = test.threshold.clamp(0.0, 1.0).abs();
            }
            return Some(Query {
                kind: "test",
                formula: x.replacen("=?", &test.to_string(), 1),
                test: Some(test),
                ..a
            });
        }
        4 | 5 => ("1 - P", format!("1 - {x}"), a.truth.complement()?, a.work),
        6 => {
            let power = dice.pick(&[2, 3, 17, 40]);
            let truth = (1..power).try_fold(a.truth.clone(), |product, _| product.combine('*', &a.truth))?;
            ("arithmetic", format!("({x})^{power}"), truth, a.work)
        }
        7 => {
            // Out of the range of a double, and perhaps back into it.
            let (factor, back) = (dice.pick(&[1e-300, 1e-160, 1e160, 1e300]), dice.pick(&['*', '/']));
            let scaled = |truth: &Truth| truth.combine('*', &Truth::double(factor));
            let truth = scaled(&a.truth)?.combine(back, &scaled(&b.truth)?)?;
            ("arithmetic", format!("({x} * {factor:e}) {back} ({y} * {factor:e})"), truth, a.work.and(b.work))
        }
        _ => {
            let operator = dice.pick(&['+', '-', '*', '/']);
            ("arithmetic", format!("{x} {operator} {y}"), a.truth.combine(operator, &b.truth)?, a.work.and(b.work))
        }
    };
    let test = dice.chance(0.25).then(|| test_near(dice, &truth));
    let formula = test.map_or(formula.clone(), |test| format!("{formula} {} {:e}", test.relation, test.threshold));
    Some(Query { kind, formula, truth, test, work })
}
