//! Nets with fixed delays, against queueing and renewal formulas and against simulation.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Subject, assert_proved};

fn net(body: &str) -> Subject {
    Subject::text(&format!("xspn [n] {{ {body} }}"))
}

/// M/D/1 with `guard` on the arrivals.
fn queue(rate: f64, service: f64, guard: &str) -> Subject {
    net(&format!(
        "places: q = 0; transitions: arrive : {guard} : [q + 1] : {rate:e}; deterministic: serve : : [q - 1] : {service:e};"
    ))
}

/// The long-run distribution of M/D/1/K, from the crossings of each level between departures.
fn lengths(load: f64, room: usize) -> Vec<f64> {
    let arrivals: Vec<f64> = (0..room + 200)
        .scan((-load).exp(), |chance, k| Some(std::mem::replace(chance, *chance * load / (k + 1) as f64)))
        .collect();
    let more_than = |k: usize| arrivals[k + 1..].iter().sum::<f64>();
    let mut left = vec![1.0];
    for level in 1..room {
        let up: f64 = (0..level).map(|from| left[from] * more_than(level - from.max(1))).sum();
        left.push(up / arrivals[0]);
    }
    // The arrivals that are lost during one service.
    let beyond = |free: usize| (free..room + 150).map(more_than).sum::<f64>();
    left.push((0..room).map(|from| left[from] * beyond(room - from.max(1))).sum());
    let total: f64 = left.iter().sum();
    left.iter().map(|share| share / total).collect()
}

#[track_caller]
fn assert_simulated(subject: &Subject, formula: &str, words: &[&str]) {
    let result = subject.one(formula);
    let notes = result["notes"].to_string();
    assert!(result["engine"] == "simulation" && words.iter().all(|word| notes.contains(word)), "{result}");
}

#[test]
fn a_finite_queue_with_a_fixed_service_time() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let drawn: Vec<_> = (0..6).map(|_| (random.random_range(0.05..2.5), random.random_range(2..25))).collect();
    for (load, room) in [(1e-5, 2), (0.1, 40), (3.0, 60), (0.95, 200)].into_iter().chain(drawn) {
        let (service, shares) = (random.random_range(0.1..10.0), lengths(load, room));
        queue(load / service, service, &format!("[q < {room}]")).proves(&[
            (&format!("S=? [ q = {room} ]"), shares[room]),
            ("S=? [ q = 0 ]", shares[0]),
            ("R{q}=? [ S ]", shares.iter().enumerate().map(|(length, share)| length as f64 * share).sum()),
            ("R{serve}=? [ S ]", shares[1..].iter().sum::<f64>() / service),
            ("R{arrive}=? [ S ] / R{serve}=? [ S ]", 1.0),
        ]);
    }
}

#[test]
fn an_availability_keeps_the_digits_of_its_complement() {
    let (subject, down) = (queue(1e-5, 8.0, "[q < 2]"), lengths(8e-5, 2)[2]);
    subject.proves(&[("1 - S=? [ q < 2 ]", down)]);
    subject.decides(&[("S>0.999999996 [ q < 2 ]", true), ("S>0.999999997 [ q < 2 ]", false)]);
    subject.decides(&[("S>=1 [ q < 2 ]", false), ("P>=1 [ F q = 2 ] & !deadlock & enabled(arrive)", true)]);
}

#[test]
fn an_open_queue_is_explored_up_to_the_goal() {
    let (subject, hit) = (queue(0.5, 1.0, ""), -f64::exp_m1(-0.5));
    subject.proves(&[("R{time}=? [ F q = 2 ]", 2.0 + 2.0 / hit), ("R{serve}=? [ F q = 2 ]", (1.0 - hit) / hit)]);
    assert_eq!(subject.one("R{time}=? [ F q = 30 ]")["states"], "31");
    assert_simulated(&subject.with("--precision 0.2"), "R{q}=? [ S ]", &["q keeps growing"]);
}

#[test]
fn a_timeout_races_a_reply_and_starts_again() {
    let body = "places: sent = 1; replied = 0; expired = 0; ticks = 0;
        transitions: reply : : [sent - 1] & [replied + 1] : 0.5;
        deterministic: expire : : [sent - 1] & [expired + 1] : 2; tick : : [ticks + 1] : 0.3;";
    net(body).proves(&[
        ("P=? [ F expired = 1 ]", f64::exp(-1.0)),
        ("P=? [ G expired = 0 ]", -f64::exp_m1(-1.0)),
        ("S=? [ expired = 1 ]", f64::exp(-1.0)),
        ("R{time}=? [ F sent = 0 ]", -2.0 * f64::exp_m1(-1.0)),
        ("R{time}=? [ F expired = 1 ]", f64::INFINITY),
    ]);
    // The wait for a gap in a Poisson stream. A job disables the timer in a vanishing marking only.
    for rate in [0.5, 30.0, 200.0] {
        let body = format!(
            "places: idle = 1; busy = 0; asleep = 0; transitions: job : : [idle - 1] & [busy + 1] : {rate};
            look : : [idle - 1] & [idle + 1] : 3; immediate: done : : [busy - 1] & [idle + 1] : 1;
            deterministic: sleep : : [idle - 1] & [asleep + 1] : 2;"
        );
        let jobs = f64::exp_m1(2.0 * rate);
        net(&body)
            .proves(&[("R{time}=? [ F asleep = 1 ]", jobs / rate), ("R{look}=? [ F deadlock ]", 3.0 * jobs / rate)]);
    }
}

const INSPECTED: &str = "places: up = 1; check = 0; shop = 0;
    transitions: fail : : [up - 1] : 0.01;
    immediate: pass : [up = 1] : [check - 1] : 1; find : [up = 0] : [check - 1] & [shop + 1] : 1;
    deterministic: inspect : [shop < 1] : [check + 1] : 24; mend : : [shop - 1] & [up + 1] : 5;";

#[test]
fn periodic_inspection_with_a_fixed_repair() {
    let inspections = 1.0 / -f64::exp_m1(-0.24);
    let cycle = 24.0 * inspections + 5.0;
    let costs = "rewards [cost] { up = 1 : -2; [pass] true : 7; [mend] true : 300; }";
    for options in ["", "--engine explicit --solver laguerre", "--solver gauss-seidel"] {
        Subject::text(&format!("xspn [n] {{ {INSPECTED} }} {costs}")).with(options).proves(&[
            ("S=? [ up = 1 ]", 100.0 / cycle),
            ("R{inspect}=? [ S ]", inspections / cycle),
            ("R{cost}=? [ S ]", (7.0 * (inspections - 1.0) + 100.0) / cycle),
            ("R{find}=? [ F shop = 1 ]", 1.0),
        ]);
    }
}

#[test]
fn fast_moves_during_a_long_delay() {
    // The switch is on for the share 1/4 of the time, less what it takes to get there after each reset.
    let body = "places: on = 0; transitions: up : [on < 1] : [on + 1] : 1e7; down : : [on - 1] : 3e7;
        deterministic: reset : : [on = 0] : 1000;";
    net(body).proves(&[("S=? [ on = 1 ]", 0.25 * (1.0 - 1.0 / 4e10)), ("R{reset}=? [ S ]", 1e-3)]);
}

#[test]
fn a_vanishing_start_picks_among_bottom_components() {
    let body = "places: s = 0; n = 0; transitions: grow : [s = 1] & [n < 1] : [n + 1] : 2;
        immediate: a : [s = 0] : [s = 1] : 1; b : [s = 0] : [s = 2] : 2; c : [s = 0] : [s = 3] & [n = 5] : 1;
        deterministic: clear : [s = 1] : [n - 1] : 1; turn : [s = 2] : [n = 1 - n] : 1 + 2 * n;";
    net(body).proves(&[("R{n}=? [ S ]", (2.0 / 3.0 + 2.0 * 0.75 + 5.0) / 4.0), ("P=? [ F deadlock ]", 0.25)]);
}

#[test]
fn a_delay_is_that_of_the_marking_in_which_it_starts() {
    let body = "places: n = 0; done = 0; transitions: grow : [n < 3] : [n + 1] : 5;
        deterministic: finish : [done < 1] : [done + 1] : 2 - n;";
    net(body).proves(&[("R{time}=? [ F done = 1 ]", 2.0)]);
}

#[test]
fn nested_tests_are_taken_where_no_age_matters() {
    let (subject, shares) = (queue(0.5, 1.0, "[q < 3]"), lengths(0.5, 3));
    subject.proves(&[
        ("S=? [ q = 0 & S>0.5 [ q = 0 ] ]", shares[0]),
        ("S=? [ P>0 [ q > 0 U q = 3 ] ]", 1.0 - shares[0]),
        ("S=? [ q = 0 & R{time}>1 [ F q = 3 ] ]", shares[0]),
    ]);
    // With one customer, the chance of a second one falls to 0 as the service nears its end.
    subject.refuses("S=? [ P>0.2 [ q > 0 U q = 2 ] ]", &["how long serve has been enabled"]);
}

#[test]
fn what_is_not_covered_is_simulated_with_the_reason() {
    let rough = |body: &str| net(body).with("--precision 0.2");
    assert_simulated(&rough(INSPECTED), "P=? [ F<=50 shop = 1 ]", &["inspect", "a time bound"]);
    let two = "places: a = 1; b = 0; c = 0; transitions: start : [b < 1] : [b + 1] : 1;
        deterministic: first : : [a - 1] : 2; second : : [b - 1] & [c = 1] : 1;";
    assert_simulated(&rough(two), "P=? [ a = 1 U c = 1 ]", &["first and second run at once"]);
    rough(two).with("--engine explicit").refuses("P=? [ a = 1 U c = 1 ]", &["first and second"]);
    net(two).proves(&[("P=? [ a = 1 U b = 1 ]", -f64::exp_m1(-2.0))]);
    assert_simulated(&queue(1.0, 0.0, "[q < 2]").with("--precision 0.2"), "R{serve}=? [ S ]", &["delay of serve is 0"]);
    queue(1.0, -1.0, "[q < 2]").refuses("S=? [ q = 0 ]", &["delay of serve is negative"]);
    queue(1.0, 1.0, "[q < 2]").with("--engine symbolic").refuses("S=? [ q = 0 ]", &["explicit engine"]);
}

#[test]
fn a_sweep_over_the_delay() {
    let body = "constants: double d; places: q = 0; transitions: arrive : [q < 4] : [q + 1] : 0.5;
        deterministic: serve : : [q - 1] : d;";
    let output = net(body).run("check", &["--const", "d=1..3", "--formula", "S=? [ q = 4 ]"]);
    let results = output["results"].as_array().unwrap();
    assert_eq!(results.len(), 3);
    results.iter().zip([0.5, 1.0, 1.5]).for_each(|(result, load)| assert_proved(result, lengths(load, 4)[4]));
}

#[test]
fn a_delay_that_cancels_widens_the_enclosure() {
    let result =
        net("places: p = 1; transitions: deterministic: t : : [p - 1] : 1 - 0.999999999;").one("R{time}=? [ F p = 0 ]");
    let [low, high] = ["low", "high"].map(|end| result[end].as_f64().unwrap());
    assert!(low < 1e-9 && 1e-9 < high && high - low < 1e-13, "{result}");
    assert!(result["notes"].to_string().contains("t cancels"), "{result}");
}

#[test]
fn a_value_comes_without_sensitivities() {
    let result = queue(0.5, 1.0, "[q < 3]").with("--sensitivity").one("S=? [ q = 3 ]");
    assert_proved(&result, lengths(0.5, 3)[3]);
    assert!(result["notes"].to_string().contains("no sensitivities: the net has a fixed delay"), "{result}");
}

/// A server with vacations, whose service is interrupted by breakdowns and by glitches that take no time.
#[test]
fn simulation_agrees_on_random_parameters() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for round in 0..4 {
        let [arrive, fail, glitch, service, repair, harm] = [(); 6].map(|()| random.random_range(0.3..1.5));
        let text = format!(
            "xspn [n] {{ places: q = 0; up = 1; down = 0; hit = 0; flick = 0;
            transitions: arrive : [q < 4] : [q + 1] : {arrive}; fail : : [up - 1] & [down + 1] : {fail} / 3;
              glitch : [up = 1] : [hit + 1] : {glitch};
            immediate: miss : : [hit - 1] : 1; harm : : [hit - 1] & [up - 1] & [flick + 1] : {harm};
              back : : [flick - 1] & [up + 1] : 1; again : : [flick - 1] & [up + 1] & [hit + 1] : 0.5;
            deterministic: serve : [up = 1] : [q - 1] : {service} / (1 + q); mend : : [down - 1] & [up + 1] : {repair}; }}
            rewards [cost] {{ true : q; [serve] true : q; [back] q > 0 : 2; }}"
        );
        // A long run costs a hundred times as much to simulate.
        let (formulas, precision) = match round {
            0 => (&["R{cost}=? [ S ]"][..], 0.1),
            _ => (&["P=? [ down = 0 U q = 2 ]", "R{cost}=? [ F q = 3 ]", "R{serve}=? [ F down = 1 ]"][..], 0.04),
        };
        let simulated =
            Subject::text(&text).with(&format!("--engine simulation --precision {precision} --confidence 0.999"));
        for (exact, simulated) in Subject::text(&text).check(formulas).iter().zip(simulated.check(formulas)) {
            let [low, value, high] =
                [&simulated["low"], &exact["value"], &simulated["high"]].map(|x| x.as_f64().unwrap());
            assert!(exact["guarantee"] == "proved" && low <= value && value <= high, "{text}\n{exact}\n{simulated}");
        }
    }
}

/// The inner test holds at the age 0, where its value is `1 - exp(-2)`, and fails later. So the true value is 1.
#[test]
fn a_test_on_an_operand_that_ages_is_not_decided_by_the_next_period() {
    let subject = net("places: s = 1; win = 0; lose = 0; other = 0; end = 0; transitions: w : : [s - 1] & [win + 1] : 2;
        o : : [lose - 1] & [other + 1] : 1; e : : [lose - 1] & [end + 1] : 9; deterministic: t : : [s - 1] & [lose + 1] : 1;");
    let result = subject.one("P=? [ F (s = 1 & P>0.5 [ F ((s = 1 & P>0.5 [ F win = 1 ]) | other = 1) ]) ]");
    assert!(result["high"] == 1.0 || result["error"].to_string().contains("how long t has been enabled"), "{result}");
}

/// Each period begins empty, and stays so until the first arrival.
#[test]
fn a_start_that_only_the_first_period_has_is_no_home() {
    let subject = net("places: a = 0; on = 0; transitions: boot : [on < 1] : [on + 1] : 1; u : [a < 2] : [a + 1] : 1;
        deterministic: t : [on >= 1] : [a = 0] : 1;");
    subject.proves(&[("S=? [ a = 0 ]", 1.0 - (-1f64).exp())]);
}
