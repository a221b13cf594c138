//! The user's settings. One that is wrong is reported and takes its default; the others still apply.

use std::str::FromStr;
use std::time::Duration;

use serde_json::Value;
use strum::VariantNames;

use crate::check::{Engine, Options, Solver};
use crate::report::units;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub auto_run: bool,
    pub auto_run_time: Duration,
    /// For the results on disk, in bytes.
    pub cache_size: u64,
    pub options: Options,
}

impl Default for Settings {
    fn default() -> Self {
        let options = Options { curves: true, ..Options::default() };
        Self { auto_run: true, auto_run_time: Duration::from_secs(5), cache_size: 64 << 20, options }
    }
}

impl Settings {
    /// Takes over the keys that `given`, or its section `petrilens`, has; `null` resets one. Returns the complaints.
    pub fn update(&mut self, given: &Value) -> Vec<String> {
        let all = given.get("petrilens").unwrap_or(given).as_object().into_iter().flatten();
        all.filter_map(|(key, value)| {
            let expected = self.set(key, value).filter(|_| !value.is_null() && value != "")?;
            Some(format!("petrilens: the setting {key} must be {expected}, not {value}"))
        })
        .collect()
    }

    /// What the value should have been, if it is wrong.
    fn set(&mut self, key: &str, value: &Value) -> Option<String> {
        fn put<T>(field: &mut T, read: Option<T>, default: T, expected: &str) -> Option<String> {
            let complaint = read.is_none().then(|| expected.to_owned());
            *field = read.unwrap_or(default);
            complaint
        }
        fn choice<T: FromStr + Default>(field: &mut T, value: &Value, names: &[&str]) -> Option<String> {
            let read = value.as_str().and_then(|name| name.parse().ok());
            put(field, read, T::default(), &format!("one of {}", names.join(", ")))
        }
        let (usual, options) = (Self::default(), &mut self.options);
        let fraction = value.as_f64().filter(|&number| number > 0.0 && number < 1.0);
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        match key {
            "autoRun" => put(&mut self.auto_run, value.as_bool(), usual.auto_run, "true or false"),
            "autoRunSeconds" => {
                let time = value.as_f64().filter(|seconds| (1e-3..=1e6).contains(seconds)).map(Duration::from_secs_f64);
                put(&mut self.auto_run_time, time, usual.auto_run_time, "a number from 0.001 to 1000000")
            }
            "precision" => put(&mut options.precision, fraction.map(Some), None, "between 0 and 1"),
            "confidence" => put(&mut options.confidence, fraction, usual.options.confidence, "between 0 and 1"),
            "engine" => choice(&mut options.engine, value, Engine::VARIANTS),
            "solver" => choice(&mut options.solver, value, &Vec::from_iter(Solver::all().map(Solver::name))),
            "seed" => put(&mut options.seed, value.as_u64(), usual.options.seed, "a whole number"),
            "sensitivity" => put(&mut options.sensitivity, value.as_bool(), false, "true or false"),
            "threads" => {
                let count =
                    value.as_u64().filter(|&count| count <= 1024).map(|count| (count > 0).then_some(count as usize));
                put(&mut options.threads, count, None, "a whole number up to 1024")
            }
            "memoryLimit" => {
                put(&mut options.memory_limit, units::size(&text).ok().map(Some), None, "a size such as \"2G\"")
            }
            "cacheSize" => {
                let size = if text == "0" { Some(0) } else { units::size(&text).ok() };
                put(&mut self.cache_size, size, usual.cache_size, "a size such as \"64M\", or 0")
            }
            _ => None,
        }
    }
}
