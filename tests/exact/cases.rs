//! A case is a net with formulas, and the options to check them under. It follows from its seed alone.

use crate::dice::Dice;
use crate::nets::{self, Part};
use crate::queries::{Asker, Query, derived};
use crate::{erlang, product};

const VALUES: usize = 8;
const DERIVED: usize = 4;

/// A hub costs as much as twenty other cases. So they are rare, but every quick run has one.
const HUB_PERIOD: usize = 37;

/// Only coupled parts give Kronecker products of several matrices, so every quick run has some.
const COUPLED_PERIOD: usize = 13;

const ERLANG_PERIOD: usize = 11;

/// The most steps that a method is asked to take one by one.
const MOST_STEPS: f64 = 1e4;

/// The most markings for a named iterative method, which takes its full count of sweeps where it does not converge.
const SWEPT: usize = 100;

pub struct Case {
    pub family: &'static str,
    pub net: String,
    markings: usize,
    pub queries: Vec<Query>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Options<'a> {
    pub engine: &'a str,
    pub solver: &'a str,
    pub precision: &'a str,
}

pub const DEFAULTS: Options = Options { engine: "auto", solver: "auto", precision: "1e-6" };

impl Case {
    pub fn new(dice: &mut Dice, index: usize) -> Case {
        let model = match dice.below(25) {
            _ if index % HUB_PERIOD == 3 => Some(nets::graph(dice, true)),
            _ if index % COUPLED_PERIOD == 6 => Some(nets::coupled_parts(dice)),
            _ if index % ERLANG_PERIOD == 5 => Some(erlang::queue(dice)),
            0..=2 => None,
            3..=5 => Some(nets::birth_death(dice)),
            6..=8 => Some(nets::equal_parts(dice)),
            _ => Some(nets::graph(dice, false)),
        };
        let mut case = if let Some(model) = model {
            let mut asker = Asker::new(dice, &model);
            let queries = (0..VALUES).map(|_| asker.query()).collect();
            let net = model.text.clone() + &asker.structures();
            Case { family: model.family, net, markings: model.markings, queries }
        } else {
            let parts = Part::several(dice);
            let (net, counter) = nets::assembly(&parts);
            let queries = (0..VALUES).map(|_| product::query(dice, &parts, &counter)).collect();
            Case { family: "unequal parts", net, markings: 1 << parts.len(), queries }
        };
        let more: Vec<_> = (0..5 * DERIVED).filter_map(|_| derived(dice, &case.queries)).take(DERIVED).collect();
        case.queries.extend(more);
        case
    }

    /// The formulas that these options make a difference to, and are not hopeless for.
    pub fn suited_to(&self, options: Options) -> Vec<&Query> {
        let suits = |query: &&Query| {
            let (work, short) = (query.work, query.work.steps <= MOST_STEPS);
            let engine = options.engine != "truncated"
                || short && work.timed && !work.linear && !work.reward_bound && !query.formula.contains("R{");
            engine
                && match options.solver {
                    "auto" => true,
                    "elimination" | "lu" | "downwind" | "multilevel" => work.linear && self.markings <= 700,
                    "power"
                    | "jacobi"
                    | "gauss-seidel"
                    | "block-gauss-seidel"
                    | "group-gauss-seidel"
                    | "column-gauss-seidel"
                    | "adaptive-gauss-seidel"
                    | "bicgstab"
                    | "idr"
                    | "idr-stab" => work.linear && self.markings <= SWEPT,
                    "streamed" => short && (!work.linear || self.markings <= SWEPT) && !work.reward_bound,
                    "squaring" => work.timed && self.markings <= 128,
                    "laguerre" => work.timed && self.markings <= 700,
                    "uniformization" | "chebyshev" => work.timed && short,
                    "tr-bdf2" => work.timed && short && self.markings <= 16,
                    "sericola" | "paths" => work.reward_bound && short,
                    "fourier" => work.reward_bound && work.steps <= MOST_STEPS / 10.0,
                    "markovian" => work.reward_bound && short && work.overrun <= 100.0,
                    _ => short,
                }
        };
        // A stiff linear system on a large product fills in and may take the whole time limit. One is enough.
        let dear = self.family != "hub" && self.markings > 700;
        let mut systems = usize::from(options == DEFAULTS);
        let affordable = |query: &&Query| !(dear && query.work.linear) || std::mem::take(&mut systems) > 0;
        self.queries.iter().filter(suits).filter(affordable).collect()
    }
}

/// The defaults, the other engines, and solvers that take turns from case to case.
pub fn options<'a>(dice: &mut Dice, index: usize, solvers: &'a [String]) -> Vec<Options<'a>> {
    let mut chosen = vec![(dice.pick(&["auto", "symbolic"]), "auto"), ("explicit", "auto"), ("truncated", "auto")];
    for turn in 0..4 {
        chosen.push((dice.pick(&["auto", "symbolic", "explicit"]), &solvers[(4 * index + turn) % solvers.len()]));
    }
    let further = ["kronecker", "disk"][index % 2];
    chosen.extend([(further, "auto"), (further, &solvers[index % solvers.len()])]);
    // Few formulas have a reward bound, so those solvers get a turn in every case.
    chosen.extend([
        ("auto", ["sericola", "fourier", "paths", "markovian"][index % 4]),
        (dice.pick(&["symbolic", "disk"]), "streamed"),
    ]);
    let precise = |(engine, solver)| Options { engine, solver, precision: dice.pick(&["1e-6", "1e-10", "1e-13"]) };
    [DEFAULTS].into_iter().chain(chosen.into_iter().map(precise).filter(|options| *options != DEFAULTS)).collect()
}
