//! The points and rows of a `check`, laid out before any is computed.

use std::collections::{BTreeSet, HashSet};

use serde_json::Value as Json;

use super::excerpt::Reported;
use crate::model::lower::{Target, Value};
use crate::model::{Constant, ConstantKind};
use crate::project::{Disk, Instance, Point, Project};
use crate::report::row::{Heading, Layout, Named, constant};

pub struct Plan<'a> {
    /// Those of the first property file, then those of the second, and so on.
    pub points: Vec<PlannedPoint<'a>>,
    pub layout: Layout,
    /// Each project at its first point.
    pub firsts: Vec<(&'a Project, Instance)>,
}

/// One point of one property file.
pub struct PlannedPoint<'a> {
    project: &'a Project,
    point: &'a Point,
    /// The position of its first row in the output.
    pub position: usize,
    /// Its properties among the layout's headings.
    pub headings: std::ops::Range<usize>,
}

impl PlannedPoint<'_> {
    pub fn instance(&self) -> Instance {
        self.project.instance(&Disk, self.point)
    }

    /// The constants that are set from outside the net, and with the point's instance all others too.
    pub fn constants(&self, all: Option<&Instance>) -> Named {
        constants(self.project, self.point, all)
    }
}

fn declared(instance: &Instance) -> impl Iterator<Item = &Constant> {
    let of_files = instance.properties.iter().flat_map(|lowered| &lowered.property).flat_map(|p| &*p.constants);
    instance.lowered.iter().flat_map(|lowered| &lowered.net.constants).chain(of_files)
}

fn constants(project: &Project, point: &Point, all: Option<&Instance>) -> Named {
    let json = |value| match value {
        Value::Number(number) => constant(number),
        Value::Word(word) => word.parse().map_or(Json::String(word), Json::Bool),
    };
    let mut named: Named = project.values(point).into_iter().map(|(name, value)| (name, json(value))).collect();
    for (_, symbol) in all.into_iter().flat_map(Instance::symbols) {
        if let Target::Constant { kind, value, .. } = symbol.target {
            let value = if kind == ConstantKind::Bool { Json::Bool(value != 0.0) } else { constant(value) };
            named.entry(&symbol.name).or_insert(value);
        }
    }
    named
}

impl<'a> Plan<'a> {
    /// Adds the diagnostics of each file's first point to `reported`.
    pub fn new(projects: &'a [Project], with_slopes: bool, all_constants: bool, reported: &mut Reported) -> Self {
        let (mut layout, mut firsts) = (Layout::default(), Vec::new());
        let (mut points, mut position) = (Vec::new(), 0);
        for project in projects {
            let instance = project.instance(&Disk, &project.points[0]);
            reported.add(points.len(), &instance);
            let headings = layout.headings.len()..layout.headings.len() + instance.properties.len();
            layout.headings.extend(instance.properties.iter().map(Heading::of));
            for point in project.points.iter().filter(|_| !headings.is_empty()) {
                points.push(PlannedPoint { project, point, position, headings: headings.clone() });
                position += headings.len();
            }
            for (index, name) in project.swept().into_iter().enumerate() {
                let values: BTreeSet<_> = project.points.iter().map(|point| point[index].1.to_bits()).collect();
                if layout.swept.iter().all(|(known, _)| known != name) {
                    layout
                        .swept
                        .push((name.to_owned(), values.into_iter().map(f64::from_bits).map(constant).collect()));
                }
            }
            for constant in declared(&instance) {
                if with_slopes && constant.kind == ConstantKind::Double && !layout.slopes.contains(&constant.name) {
                    layout.slopes.push(constant.name.clone());
                }
            }
            let names = constants(project, &project.points[0], all_constants.then_some(&instance)).into_iter();
            layout.fixed.extend(names.map(|(name, _)| name).filter(|_| all_constants));
            firsts.push((project, instance));
        }
        let mut seen: HashSet<_> = layout.swept.iter().map(|(name, _)| name.clone()).collect();
        layout.fixed.retain(|name| seen.insert(name.clone()));
        Self { points, layout, firsts }
    }
}
