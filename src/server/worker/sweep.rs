//! A sweep in the worker: its points run side by side, and each answer is reported as it comes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::{Report, report};
use crate::budget::Budget;
use crate::check::{Event, Failure, Options, Outcome};
use crate::model::Net;
use crate::project::{Disk, Project, Texts};
use crate::sweep::{self, Sweep, Task};

struct Points<'a> {
    project: Project,
    asked: &'a BTreeMap<usize, Vec<usize>>,
    /// No point but the first starts after this.
    end: Option<Instant>,
}

pub fn run(texts: &Texts, asked: &BTreeMap<usize, Vec<usize>>, options: &Options, budget: &Budget) {
    let points = Points { project: texts.project(), asked, end: options.timeout.map(|time| Instant::now() + time) };
    sweep::run(&points, &Vec::from_iter(asked.keys().copied()), options, budget);
}

impl Sweep for Points<'_> {
    /// The point, its net, and the index in the file of each property of the task.
    type Context = (usize, Arc<Net>, Vec<usize>);

    fn load(&self, point: usize) -> Option<(Task, Self::Context)> {
        if self.end.is_some_and(|end| Instant::now() >= end) && self.asked.keys().next() != Some(&point) {
            return None;
        }
        let tell = |property, event| report(&Report::Event { point, property, event });
        self.asked[&point].iter().for_each(|&index| tell(index, Event::Started));
        let instance = self.project.instance(&Disk, &self.project.points[point]);
        let (mut indexes, mut properties) = (Vec::new(), Vec::new());
        for &index in &self.asked[&point] {
            match instance.net().and(instance.properties[index].property.clone()) {
                Ok(property) => {
                    indexes.push(index);
                    properties.push(property);
                }
                Err(cause) => tell(index, Event::Finished(Err(Failure::Invalid(cause)))),
            }
        }
        let net = instance.net().ok().filter(|_| !properties.is_empty())?;
        Some((Task { net: net.clone(), properties }, (point, net.clone(), indexes)))
    }

    fn answer(&self, (point, net, indexes): &Self::Context, property: usize, outcome: Outcome) {
        if outcome.as_ref().is_ok_and(|answer| answer.trace.is_some()) {
            report(&Report::Net(*point, net.clone()));
        }
        report(&Report::Event { point: *point, property: indexes[property], event: Event::Finished(outcome) });
    }
}
