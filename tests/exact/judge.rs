//! Holds a result against the truth, without slack.

use std::cmp::Ordering;

use serde_json::Value;

use crate::truth::{Test, Truth};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// An error, such as a timeout, in place of a value.
    Refused,
    Unproved,
    Proved,
    Miss(&'static str),
}

fn number(field: &Value) -> Option<f64> {
    match field.as_str() {
        Some("inf") => Some(f64::INFINITY),
        Some("-inf") => Some(f64::NEG_INFINITY),
        _ => field.as_f64(),
    }
}

pub fn judge(result: &Value, truth: &Truth, test: Option<Test>) -> Outcome {
    if result["error"].is_string() {
        return Outcome::Refused;
    }
    if result["guarantee"] != "proved" {
        return Outcome::Unproved;
    }
    let verdict = result["value"].as_bool();
    if verdict.zip(test.and_then(|test| test.holds(truth))).is_some_and(|(given, right)| given != right) {
        return Outcome::Miss("the verdict is wrong");
    }
    let (Some(low), Some(high)) = (number(&result["low"]), number(&result["high"])) else {
        let is_verdict = test.is_some() && (verdict.is_some() || result["value"] == "undecided");
        return if is_verdict { Outcome::Proved } else { Outcome::Miss("there is no enclosure") };
    };
    match (truth.compare(low), truth.compare(high)) {
        (_, Some(Ordering::Greater)) if high == 0.0 => Outcome::Miss("a positive value has the upper end 0"),
        (_, Some(Ordering::Greater)) => Outcome::Miss("the truth is above the enclosure"),
        (Some(Ordering::Less), _) => Outcome::Miss("the truth is below the enclosure"),
        _ => Outcome::Proved,
    }
}
