//! A net's overview as plain data.

use serde::Serialize;

use super::row::{Heading, Named, Row};
use crate::check::{self, Outcome};
use crate::model::Net;

#[derive(Serialize)]
pub struct Overview {
    pub horizon: f64,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    pub omitted: usize,
}

#[derive(Serialize)]
pub struct Place {
    pub name: String,
    pub course: Row,
    pub long_run: Row,
}

#[derive(Serialize)]
pub struct Transition {
    pub name: String,
    pub throughput: Row,
}

impl Overview {
    /// The formula of each row is the property that asks for its value.
    pub fn of(found: &check::Overview) -> Self {
        let row = |name: &str, horizon: &str, outcome: &Outcome| {
            let heading = Heading {
                name: Some(name.to_owned()),
                formula: format!("R{{{name}}}=? [ {horizon} ]"),
                ..Heading::default()
            };
            match outcome.clone() {
                Ok(answer) => Row::answered(heading, Named::new(), &Net::default(), answer, false),
                Err(failure) => Row::failed(heading, Named::new(), failure.to_string()),
            }
        };
        let places = found.places.iter().map(|place| Place {
            name: place.name.clone(),
            course: row(&place.name, &format!("I={}", found.horizon), &place.course),
            long_run: row(&place.name, "S", &place.long_run),
        });
        let transitions = found
            .transitions
            .iter()
            .map(|(name, rate)| Transition { name: name.clone(), throughput: row(name, "S", rate) });
        Self {
            horizon: found.horizon,
            places: places.collect(),
            transitions: transitions.collect(),
            omitted: found.omitted,
        }
    }
}
