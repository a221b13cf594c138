//! General delays and servers, against closed forms and the formulas of queueing theory.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use statrs::function::{erf::erfc, gamma};

use super::*;

const SIMULATE: &str = "--engine simulation --precision 0.04";

/// A law as it is written, with its first two moments, and a time with the probability of ending by then.
struct Law {
    text: String,
    mean: f64,
    square: f64,
    point: (f64, f64),
}

fn laws(seed: u64) -> Vec<Law> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let [a, b, shape, sigma] =
        [0.5..2.0, 2.5..4.0, 0.8..3.0, 0.2..0.7].map(|range| random.random_range::<f64, _>(range));
    let (k, mode, tail) = (f64::from(random.random_range(2..6)), random.random_range(a..b), shape + 5.0);
    let law = |text, mean, square, point| Law { text, mean, square, point };
    vec![
        law(format!("uniform({a}, {b})"), (a + b) / 2.0, (a * a + a * b + b * b) / 3.0, (2.4, (2.4 - a) / (b - a))),
        law(format!("erlang({k}, {b})"), k / b, k * (k + 1.0) / b / b, (k / b, gamma::gamma_lr(k, k))),
        law(
            format!("gamma({shape}, {b})"),
            shape * b,
            shape * (shape + 1.0) * b * b,
            (2.0 * b, gamma::gamma_lr(shape, 2.0)),
        ),
        law(
            format!("weibull({shape}, {b})"),
            b * gamma::gamma(1.0 + 1.0 / shape),
            b * b * gamma::gamma(1.0 + 2.0 / shape),
            (0.8 * b, 1.0 - (-0.8f64.powf(shape)).exp()),
        ),
        law(
            format!("lognormal(-{a}, {sigma})"),
            (sigma * sigma / 2.0 - a).exp(),
            (2.0 * sigma * sigma - 2.0 * a).exp(),
            ((sigma - a).exp(), erfc(-0.5f64.sqrt()) / 2.0),
        ),
        law(
            format!("triangular({a}, {mode}, {b})"),
            (a + mode + b) / 3.0,
            (a * a + mode * mode + b * b + a * mode + a * b + mode * b) / 6.0,
            (mode, (mode - a) / (b - a)),
        ),
        law(
            format!("pareto({a}, {tail})"),
            tail * a / (tail - 1.0),
            tail * a * a / (tail - 2.0),
            (1.2 * a, 1.0 - 1.2f64.powf(-tail)),
        ),
    ]
}

fn net(places: &str, transitions: &str) -> String {
    format!("xspn [n] {{ places: {places} transitions: {transitions} }}")
}

fn part(law: &str) -> String {
    net("up = 1;", &format!("general: fail : : [up - 1] : {law};"))
}

fn queue(rate: f64, service: &str) -> String {
    net("n = 0;", &format!("come : : [n + 1] : {rate}; general: go : : [n - 1] : {service};"))
}

#[track_caller]
fn assert_all(net: &str, options: &str, guarantee: &str, cases: &[(&str, f64)]) {
    let results = Folder::new(net).results(options, &cases.iter().map(|case| case.0).collect::<Vec<_>>());
    assert_eq!(results.len(), cases.len());
    for (result, &(_, truth)) in results.iter().zip(cases) {
        let [low, high] = ["low", "high"].map(|end| result[end].as_f64().unwrap_or_else(|| panic!("{net}\n{result}")));
        let (slack, width) = (1e-11 * truth, if guarantee == "proved" { 3e-6 } else { 0.1 });
        let fits = low - slack <= truth && truth <= high + slack && high - low <= width * truth.max(0.1);
        assert!(fits && result["guarantee"] == guarantee, "not {truth}: {net}\n{result}");
    }
}

fn notes(result: &Json) -> String {
    result["notes"].to_string()
}

#[test]
fn each_law_has_its_mean_and_its_distribution() {
    for Law { text, mean, point: (time, chance), .. } in (1..=2).flat_map(laws) {
        let cases = [("R{time}=? [ F up = 0 ]", mean), (&format!("P=? [ F<={time} up = 0 ]"), chance)];
        assert_all(&part(&text), SIMULATE, "confidence", &cases);
    }
}

#[test]
fn one_server_follows_pollaczek_and_khinchine() {
    for Law { text, mean, square, .. } in laws(3) {
        let (load, rate) = (0.4, 0.4 / mean);
        let length = load + rate * rate * square / (2.0 * (1.0 - load));
        let cases = [("R{n}=? [ S ]", length)];
        assert_all(&queue(rate, &text), SIMULATE, "confidence", &cases);
    }
}

#[test]
fn a_server_for_each_job_gives_a_poisson_number_and_two_give_erlangs_loss() {
    for (index, Law { text, mean, .. }) in laws(4).into_iter().enumerate() {
        let (net, case) = if index % 2 == 0 {
            (queue(1.5 / mean, &format!("{text}, inf")), ("S=? [ n = 1 ]", 1.5 * (-1.5f64).exp()))
        } else {
            (queue(2.0 / mean, &format!("{text}, 2")).replace("come : :", "come : [n < 2] :"), ("S=? [ n = 2 ]", 0.4))
        };
        assert_all(&net, SIMULATE, "confidence", &[case]);
    }
}

#[test]
fn intervals_miss_no_more_often_than_allowed() {
    let (mut asked, mut missed) = (0, 0);
    for (seed, Law { text, mean, square, point: (time, chance) }) in (10..16).flat_map(laws).enumerate() {
        let options = format!("--engine simulation --precision 0.2 --confidence 0.9 --seed {seed}");
        let (by_then, rate) = (format!("P=? [ F<={time} up = 0 ]"), 0.3 / mean);
        let mut results = Folder::new(&part(&text)).results(&options, &["R{time}=? [ F up = 0 ]", &by_then]);
        // A long-run value costs a thousand times as much.
        results.extend((seed % 6 == 0).then(|| Folder::new(&queue(rate, &text)).result(&options, "R{n}=? [ S ]")));
        for (result, truth) in results.iter().zip([mean, chance, 0.3 + rate * rate * square / 1.4]) {
            assert_eq!(result["guarantee"], "confidence", "{text}: {result}");
            asked += 1;
            missed +=
                usize::from(!(result["low"].as_f64().unwrap()..=result["high"].as_f64().unwrap()).contains(&truth));
        }
    }
    assert!(asked == 91 && missed <= asked / 10, "{missed} of {asked} intervals miss");
}

#[test]
fn the_youngest_clock_is_dropped_and_the_degree_counts_whole_firings() {
    let text = net(
        "p = 2; done = 0;",
        "scheduled: add : : [p + 3] : 1, 0, 1; take : : [p - 2] : 2, 0, 2;
         deterministic: work : : [p - 2] & [done + 1] : 3, inf;",
    );
    assert_all(&text, SIMULATE, "confidence", &[("R{time}=? [ F done = 1 ]", 3.0), ("R{done}=? [ I=9 ]", 1.0)]);
    let batches = net("p = 5;", "deterministic: work : : [p - 1] : 2, 2;");
    assert_all(&batches, SIMULATE, "confidence", &[("R{time}=? [ F p = 0 ]", 6.0), ("R{p}=? [ I=2 ]", 3.0)]);
    // The clock that is left is as good as new, and not the better or the worse of two.
    let drawn =
        net("p = 2;", "scheduled: take : : [p - 1] : 0.5, 0, 0.5; general: work : : [p - 1] : uniform(1, 4), 2;");
    assert_all(&drawn, SIMULATE, "confidence", &[("R{time}=? [ F p = 0 ]", 2.5)]);
    let crowd = Folder::new(&net("p = 2000000;", "deterministic: work : : [p - 1] : 2, inf;"));
    assert!(crowd.result(SIMULATE, "P=? [ F p = 0 ]")["error"].as_str().unwrap().contains("2000000 clocks"));
}

#[test]
fn very_short_delays_keep_their_order_and_their_markings() {
    // Both are 1e15 times shorter than the wait before them.
    let text = net(
        "s = 1; p = 0; won = 0;",
        "general: wait : : [s - 1] & [p + 1] : uniform(1e15, 2e15);
         a : : [p - 1] & [won + 1] : uniform(0, 0.001); b : : [p - 1] : uniform(0, 0.002);",
    );
    assert_all(&text, SIMULATE, "confidence", &[("P=? [ F won = 1 ]", 0.75), ("P=? [ F p = 1 ]", 1.0)]);
}

#[test]
fn a_heavy_tail_makes_a_mean_an_estimate() {
    let folder = Folder::new(&part("pareto(1, 1.8)"));
    let results = folder.results("--precision 0.2", &["R{time}=? [ F up = 0 ]", "P=? [ F<=2 up = 0 ]"]);
    assert!(results[0]["guarantee"] == "estimate" && notes(&results[0]).contains("heavy tail"), "{}", results[0]);
    assert!(results[1]["guarantee"] == "confidence" && notes(&results[1]).contains("fail has a pareto delay"));
}

#[test]
fn erlang_delays_are_proved_on_every_engine() {
    let (survives, density) = (5.0 * (-2.0f64).exp(), 4.0 * (-2.0f64).exp());
    let text = part("erlang(3, 2)") + "rewards [paid] { [fail] true : 7; }";
    let paths = [
        ("P=? [ F<=1 deadlock ]", 1.0 - survives),
        ("P=? [ G<=1 init ]", survives),
        ("P=? [ G<=1 enabled(fail) ]", survives),
    ];
    let rewards = [
        ("R{time}=? [ F up = 0 ]", 1.5),
        ("R{paid}=? [ C<=1 ]", 7.0 * (1.0 - survives)),
        ("R{fail}=? [ I=1 ]", density),
    ];
    for engine in ["auto", "symbolic", "explicit", "kronecker", "disk"] {
        assert_all(&text, &format!("--engine {engine}"), "proved", &[paths, rewards].concat());
    }
    assert_all(&text, "--engine truncated", "proved", &paths);
    assert_all(&text, "", "proved", &[("P=? [ F<=1 AG up = 0 ]", 1.0 - survives)]);
    // The number in M/G/inf is Poisson; its mean at time 1 is 3 times the integral of (1 + 2t) exp(-2t).
    let empty = (-3.0 * (1.0 - 2.0 * (-2.0f64).exp())).exp();
    assert_all(&queue(3.0, "erlang(2, 2), inf"), "", "proved", &[("P=? [ F[1,1] n = 0 ]", empty)]);
    let lossy = queue(2.0, "erlang(4, 4), 2").replace("come : :", "come : [n < 2] :");
    assert_all(&lossy, "", "proved", &[("S=? [ n = 2 ]", 0.4), ("R{go}=? [ S ]", 1.2)]);
}

#[test]
fn an_interrupted_erlang_delay_starts_anew() {
    // A delay with the transform L, begun again at the rate 1, takes (1 / L - 1) on average; here L = (2 / 3)^3.
    let blinking = net(
        "up = 1; on = 1;",
        "blink : : [on - 1] : 1; immediate: back : [on < 1] : [on + 1] : 1;
         general: fail : [on >= 1] : [up - 1] : erlang(3, 2);",
    );
    for text in [blinking.clone(), blinking.replace("[on >= 1] : [up - 1]", "[on >= up] : [up - 1]")] {
        assert_all(&text, "", "proved", &[("R{time}=? [ F up = 0 ]", 2.375)]);
        assert_all(&text, SIMULATE, "confidence", &[("R{time}=? [ F up = 0 ]", 2.375)]);
    }
}

#[test]
fn what_phases_would_get_wrong_is_simulated_or_refused() {
    let folder = Folder::new(&part("erlang(3, 2)"));
    let next = folder.result("--precision 0.05", "P=? [ X<=1 up = 0 ]");
    assert_encloses(&next, 1.0 - 5.0 * (-2.0f64).exp(), 0.05);
    assert!(notes(&next).contains("X looks at the next firing"), "{next}");
    for (options, formula, words) in [
        ("", "P=? [ F<=1 up = 1 & P>0.5 [ F<=1 up = 0 ] ]", "how long fail has waited"),
        ("", "P{fail}=? [ F[0,1][0,1] up = 0 ]", "reward bound"),
        ("--engine explicit", "P=? [ X up = 0 ]", "X looks"),
    ] {
        let result = folder.result(options, formula);
        assert!(result["error"].as_str().is_some_and(|error| error.contains(words)), "{result}");
    }
    // The rate is that of the marking in which the clock starts.
    let frozen = net("up = 1; k = 1;", "grow : [k < 9] : [k + 1] : 5; general: fail : [k] : [up - 1] : erlang(2, k);");
    assert_all(&frozen, "--precision 0.04", "confidence", &[("R{time}=? [ F up = 0 ]", 2.0)]);
    let leaving = net("n = 2;", "leave : : [n - 1] : 1; general: go : : [n - 1] : erlang(2, 1), 2;");
    assert!(notes(&Folder::new(&leaving).result("--precision 0.2", "P=? [ F<=1 n = 0 ]")).contains("youngest"));
}

#[test]
fn phases_show_in_no_marking_trace_or_message() {
    let folder = Folder::new(&part("erlang(3, 2)"));
    let results = folder.results(
        "",
        &["EF up = 0", "AX deadlock", "AG (init -> enabled(fail))", "enabled(fail) & P>0.3 [ F<=1 up = 0 ]"],
    );
    assert!(results.iter().all(|result| result["value"] == true && result["guarantee"] == "proved"), "{results:?}");
    assert_eq!(results[0]["trace"].as_array().unwrap().len(), 2);
    let faulty = net("up = 1; n = 0;", "come : : [n + 1] : 1.5 - n; general: fail : : [up - 1] : erlang(3, 2);");
    let error = Folder::new(&faulty).result("--engine explicit", "S=? [ up = 0 ]")["error"].to_string();
    assert!(error.contains("n = 2)") && !error.contains("fail"), "{error}");
}

#[test]
fn erlang_delays_have_derivatives_by_their_rate_alone() {
    for (servers, mean_at_rate_1) in [("1", 6.0), ("2", 63.0 / 16.0)] {
        let text = format!(
            "xspn [n] {{ constants: double k = 3; double r = 2; places: up = 2;
             transitions: general: fail : : [up - 1] : erlang(k, r), {servers}; }}"
        );
        let result = Folder::new(&text).result("--sensitivity", "R{time}=? [ F up = 0 ]");
        let slopes = result["sensitivity"].as_object().unwrap();
        assert!(slopes.len() == 1 && notes(&result).contains("no derivative by k"), "{result}");
        assert!((slopes["r"].as_f64().unwrap() + mean_at_rate_1 / 4.0).abs() < 1e-5, "{result}");
    }
}
