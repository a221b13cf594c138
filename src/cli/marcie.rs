//! MARCIE's flags, as a front to `info` and `check`.

use std::process::ExitCode;

use super::args::{Check, Constants, Info, Marcie, Method, Report};
use super::excerpt::Reported;
use super::info::{Description, info, single_net};
use super::{check, output};
use crate::check::{Engine, Options};

pub fn run(flags: Marcie) -> Result<ExitCode, String> {
    let Marcie { net_file, csl_file, reward_file, constants, dead_check, rev_check, live_net_check, json, limits } =
        flags;
    let net = net_file.ok_or("name the net with --net-file")?;
    let asks_behaviour = dead_check || rev_check || live_net_check;
    if csl_file.is_empty() && (json || !asks_behaviour) {
        let constants = Constants { settings: constants };
        return info(Info { file: net, constants, json, engine: Engine::Auto, overview: false, horizon: None, limits });
    }
    if asks_behaviour {
        let (_, instance) = single_net(vec![net.clone()], Vec::new(), constants.clone())?;
        Reported::of(&instance).show();
        let found = Description::explore(&instance, &limits.added_to(Options::default()));
        let checks = [
            (dead_check, "Dead marking reachable", found.deadlocks.map(|count| count != "0")),
            (rev_check, "Reversible", found.reversible),
            (live_net_check, "Live", found.live),
        ];
        for (_, title, holds) in checks.into_iter().filter(|check| check.0) {
            let holds = holds.ok_or_else(|| found.error.clone().unwrap_or_default())?;
            let line = format!("{title}: {}", if holds { "yes" } else { "no" });
            if json { output::complain(line) } else { output::print(&(line + "\n")) }
        }
    }
    if csl_file.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    let Options { precision, engine, solver, seed, confidence, sensitivity, .. } = Options::default();
    check::check(Check {
        files: [vec![net], reward_file, csl_file].concat(),
        formulas: Vec::new(),
        constants: Constants { settings: constants },
        resume: None,
        shard: None,
        save_snapshot: None,
        snapshot: None,
        report: Report { json, ..Report::default() },
        method: Method { precision, engine, solver, levels: None, seed, confidence, sensitivity },
        limits,
    })
}
