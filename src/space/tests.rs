//! Every engine's rate matrix, in both directions, against the firing rule.

use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::budget::Budget;
use crate::numeric::matrix::{Csr, Sliced};
use crate::numeric::suites as suite;
use crate::project::{Disk, Project, Request};
use crate::space::common::{Direction, EngineError, Model, Successors, Tangible};
use crate::space::explicit::Explicit;
use crate::space::symbolic::{Reachable, Scope, Symbolic};

type Build = fn(&Model, &Budget) -> Result<Box<dyn Tangible>, EngineError>;

const ENGINES: [(&str, Build); 3] = [
    ("sparse", |model, budget| Ok(Box::new(Explicit::explore_sparsely(model, usize::MAX, budget)?))),
    ("explicit", |model, budget| Ok(Box::new(Explicit::explore(model, None, usize::MAX, budget)?))),
    ("symbolic", |model, budget| {
        let diagram = Arc::new(Mutex::new(Reachable::explore(model, Scope::Tangible, u64::MAX, budget)?));
        Ok(Box::new(Symbolic::new(model, &diagram)?))
    }),
];

fn load(name: &str, constants: &str) -> Model {
    let files = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("models/{name}.andl"))];
    let project = Project::load(&Disk, &Request { files, constants: vec![constants.to_owned()], ..Request::default() })
        .unwrap()
        .remove(0);
    Model::new(project.instance(&Disk, &project.points[0]).net().unwrap()).unwrap()
}

#[test]
fn every_operator_passes_the_suite() {
    let budget = &Budget::default();
    for (net, constants) in [("kanban", "N=1"), ("kanban", "N=3"), ("erk", "N=10"), ("fms", "N=3"), ("cluster", "N=16")]
    {
        let model = &load(net, constants);
        for (engine, make) in
            ENGINES.into_iter().filter(|engine| engine.0 != "sparse" || model.rules.immediate.is_empty())
        {
            let (chain, mut entries, mut successors) =
                (make(model, budget).unwrap(), Vec::new(), Successors::new(model, budget));
            let mut row = 0;
            chain.markings(0..chain.states(), None, &mut |marking, _| {
                assert_eq!(chain.index_of(marking), Some(row));
                let each = successors.each(marking, |_, rate, settled| {
                    let moving = settled.outcomes().filter(|outcome| outcome.0 != marking);
                    entries.extend(moving.map(|(next, share)| (row, chain.index_of(next).unwrap(), rate * share)));
                    Ok(())
                });
                each.unwrap();
                row += 1;
            });
            for direction in [Direction::Backward, Direction::Forward] {
                let (name, rates) =
                    (format!("{engine} {direction:?} on {net}"), chain.rates(direction, budget).unwrap());
                suite::check_operator(&name, rates, row, &entries);
                let copy = Csr::copy(rates, budget).unwrap();
                suite::check_operator(&format!("a copy of {name}"), &copy, row, &entries);
                suite::check_operator(&format!("a sliced copy of {name}"), &Sliced::new(copy), row, &entries);
                entries.iter_mut().for_each(|entry| *entry = (entry.1, entry.0, entry.2));
            }
        }
    }
}
