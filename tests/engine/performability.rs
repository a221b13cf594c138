//! Reward bounds at the length of a mission, with impulses, and with more than two rates.

use super::*;

fn machine(fail: f64, mend: f64) -> Subject {
    Subject::text(&format!(
        "spn [n] {{ places: up = 1; down = 0; transitions:
          fail : : [up - 1] & [down + 1] : {fail}; mend : : [down - 1] & [up + 1] : {mend}; idle : [up >= 1] : : 2; }}
        rewards [cost] {{ down = 1 : 1; [fail] true : 0.5; }} rewards [tenths] {{ [fail] true : 0.1; }}
        rewards [ticks] {{ [idle] true : 1; }}"
    ))
    .with("--timeout 60")
}

/// By Takács's series: the downtime passes `y` just when the repairs by then are fewer than the failures in `t - y`.
fn downtime_above(fail: f64, mend: f64, t: f64, y: f64) -> f64 {
    let poisson = |mean: f64| {
        (1..).scan((-mean).exp(), move |chance, k| Some(std::mem::replace(chance, *chance * mean / f64::from(k))))
    };
    let fewer = poisson(mend * y).scan(0.0, |sum, chance| Some(std::mem::replace(sum, *sum + chance)));
    poisson(fail * (t - y)).zip(fewer).take(600).map(|(failures, fewer)| failures * fewer).sum()
}

#[test]
fn downtime_is_proved_over_long_missions_and_far_out() {
    for (fail, mend, t, y) in
        [(1e-3, 1.0, 1e5, 110.0), (1e-4, 3600.0, 1e5, 0.004), (1e-3, 12.0, 8760.0, 0.876), (1e-4, 3600.0, 1e5, 0.02)]
    {
        let [above, far] = [y, 2.0 * y].map(|y| downtime_above(fail, mend, t, y));
        machine(fail, mend).proves(&[
            (&format!("P{{down}}=? [ F[{t},{t}][0,{y}] true ]"), 1.0 - above),
            (&format!("P{{down}}=? [ F[{t},{t}][{y},{}] true ]", 2.0 * y), above - far),
            (&format!("P{{up}}=? [ F[{t},{t}][0,{}] true ]", t - y), above),
            (&format!("P{{down}}=? [ F[0,{t}][{y},inf] true ]"), above),
        ]);
    }
}

#[test]
fn a_curve_has_only_points_that_its_steps_reach() {
    let folder = tempfile::tempdir().unwrap();
    let subject = machine(0.01, 50.0).with(&format!("--curves {}", folder.path().join("out.csv").display()));
    for (name, bound) in [("up", 999.7), ("down", 0.3)] {
        let result = subject.one(&format!("P{{{name}}}=? [ F[1000,1000][0,{bound}] true ]"));
        // That of the uptime takes a run for each point, and so has as many as there was time for.
        assert!(name == "up" || result["curve"]["points"][64].is_object());
        for point in result["curve"]["points"].as_array().into_iter().flatten() {
            let [at, low, high] = ["at", "low", "high"].map(|field| point[field].as_f64().unwrap());
            let truth = if name == "up" {
                downtime_above(0.01, 50.0, 1e3, 1e3 - at)
            } else {
                1.0 - downtime_above(0.01, 50.0, 1e3, at)
            };
            assert!(low - 1e-10 <= truth && truth <= high + 1e-10 && high - low < 1e-3, "{name}: {truth} at {point}");
        }
    }
}

#[test]
fn impulses_are_proved_and_tenths_meet_their_bound() {
    // By integrating over the downtime for each number of failures.
    machine(0.1, 1.0).proves(&[("P{cost}=? [ F[10,10][0,2.2] true ]", 0.771908651253)]);
    // A firing that changes nothing pays too. Up to the first failure, the ticks are geometric.
    let never = 2.0_f64 / 3.0;
    machine(1.0, 1.0).proves(&[("P{ticks}=? [ F[0,50][0,2] down = 1 ]", 1.0 - never.powi(3))]);
    let [tenths, whole] = ["P{tenths}=? [ F[5,5][0,0.3] true ]", "P{tenths}=? [ F[5,5][0,0.35] true ]"]
        .map(|formula| machine(1.0, 1.0).one(formula));
    // The fourth failure is the seventh event of a Poisson process.
    let truth: f64 =
        (1..=7).scan((-5.0f64).exp(), |chance, k| Some(std::mem::replace(chance, *chance * 5.0 / f64::from(k)))).sum();
    [tenths, whole].iter().for_each(|result| assert_proved(result, truth));
}

/// The chance of `count` events where `mean` are expected.
fn poisson(mean: f64, count: u32) -> f64 {
    (1..=count).fold((-mean).exp(), |chance, k| chance * mean / f64::from(k))
}

/// A fee that is paid at each repair. After `k` of them, the downtime may be `left = y - k fee`.
#[test]
fn fees_and_downtime_add_up_over_a_year() {
    let (fail, mend, t, y, fee) = (1e-3, 12.0, 8760.0, 2.0, 0.1);
    // The densities of the downtime with `k` repairs: up at the end, or down.
    let density = |k: u32, down: f64| {
        let (failures, repairs) = (fail * (t - down), mend * down);
        let up = if k == 0 { 0.0 } else { poisson(failures, k) * mend * poisson(repairs, k - 1) };
        up + fail * poisson(failures, k) * poisson(repairs, k)
    };
    let simpson = |k: u32| {
        let step = (y - f64::from(k) * fee) / 4000.0;
        let weight = |index: i32| if index % 4000 == 0 { 1.0 } else { f64::from(2 + 2 * (index % 2)) };
        (0..=4000).map(|index| weight(index) * density(k, f64::from(index) * step)).sum::<f64>() * step / 3.0
    };
    let truth = (-fail * t).exp() + (0..20).map(simpson).sum::<f64>();
    let net = format!(
        "spn [n] {{ places: up = 1; down = 0; transitions: fail : : [up - 1] & [down + 1] : {fail};
         mend : : [down - 1] & [up + 1] : {mend}; }} rewards [cost] {{ down = 1 : 1; [mend] true : {fee}; }}"
    );
    Subject::text(&net).proves(&[(&format!("P{{cost}}=? [ F[{t},{t}][0,{y}] true ]"), truth)]);
}

/// Calls come at rate 2, and a quarter of them pay. So those that pay come at rate 1/2.
const CALLS: &str = "gspn [n] { places: new = 0; sorted = 0; closed = 0; transitions:
    stochastic: call : [closed = 0] : [new + 1] : 2; close : [closed = 0] : [closed + 1] : 1e-9;
    immediate: pay : : [new - 1] & [sorted + 1] : 1; waive : : [new - 1] : 3; file : : [sorted - 1] : 1; }
    rewards [fees] { [pay] true : 0.25; [file] true : 0.75; }";

#[test]
fn impulses_alone_take_any_intervals_and_immediate_transitions() {
    let at_most = |mean: f64, count: u32| (0..=count).map(|k| poisson(mean, k)).sum::<f64>();
    let open = |time: f64| 1.0 - 1e-9 * time;
    let results = Subject::text(CALLS).check(&[
        "P{fees}=? [ F[4,4][1,3] closed = 0 ]",
        "P{fees}=? [ F[4,6][2,3] closed = 0 ]",
        "P{fees}=? [ G[0,6][3,inf] closed = 1 ]",
        "P{fees}=? [ F[0,inf][0,2] closed = 1 ]",
    ]);
    let truths = [
        (at_most(2.0, 3) - at_most(2.0, 0)) * open(4.0),
        (at_most(2.0, 3) - at_most(3.0, 1)) * open(4.0),
        at_most(3.0, 2),
        3.0 * 1e-9 / 0.5,
    ];
    for (result, truth) in results.iter().zip(truths) {
        assert!(encloses(result, truth, 1e-8 * truth), "{truth}: {result}");
    }
    let result = Subject::text(CALLS).with("--solver paths").one("P{fees}=? [ F[4,4][1,3] closed = 0 ]");
    assert!(result["method"] == "paths" && encloses(&result, truths[0], 1e-8), "{result}");
}

fn stages(rewards: &str) -> Subject {
    Subject::text(&format!(
        "spn [n] {{ places: a = 1; b = 0; c = 0; transitions: t : : [a - 1] & [b + 1] : 1; u : : [b - 1] & [c + 1] : 1; }} {rewards}"
    ))
}

#[test]
fn an_amount_that_ties_with_an_inner_rate_is_that_product_for_every_method() {
    let rates = [0.0999999999998, 0.1, 0.1000000000002];
    let close = format!("rewards [r] {{ a = 1 : {}; b = 1 : {}; c = 1 : {}; }}", rates[0], rates[1], rates[2]);
    // The time in `c` must be at most `k` times that in `a`. Given the time `x` in `a`, that in `b` is then at least `3 - (1 + k) x`.
    let k: f64 = (rates[1] - rates[0]) / (rates[2] - rates[1]);
    let within = |k: f64| (-3.0f64).exp() * (3.0 * k / (1.0 + k)).exp_m1() / k + (-3.0 / (1.0 + k)).exp();
    for solver in ["sericola", "fourier", "paths"] {
        stages(&close).with(&format!("--solver {solver}")).proves(&[("P{r}=? [ F[3,3][0,0.3] true ]", within(k))]);
        let paid = stages("rewards [r] { a = 1 : 0.25e-3; b = 1 : 0.5e-3; c = 1 : 0.75e-3; [t] true : 1e7; }");
        paid.with(&format!("--solver {solver}")).proves(&[("P{r}=? [ F[3,3][0,10000000.0015] true ]", within(1.0))]);
    }
}

#[test]
fn a_single_rate_meets_the_ends_of_the_time_and_none_overflows() {
    let subject = stages(
        "rewards [r] { true : 0.1; } rewards [free] { a = 1 : 1; [t] true : 0; } rewards [big] { a = 1 : 1e308; } rewards [steep] { true : 1e100; }",
    );
    subject.proves(&[
        ("P{r}=? [ F[0,3][0.3,inf] c = 1 ]", 1.0 - 4.0 * (-3.0f64).exp()),
        ("P{free}=? [ F[0,3][1,inf] true ]", (-1.0f64).exp()),
    ]);
    subject.refuses("P{big}=? [ F[2.5,2.5][1e308,inf] true ]", &["big", "scale it down"]);
    // The true value is 1e-400, which is not 0.
    assert!(subject.one("P{steep}=? [ F[0,1][0,1e-300] b = 1 ]")["high"].as_f64() > Some(0.0));
}

const PUMPS: &str = "spn [n] { places: good = 3; bad = 0; transitions:
    fail : : [good - 1] & [bad + 1] : 0.1 * good; mend : [good >= 1] : [bad - 1] & [good + 1] : 2 * bad; }
    rewards [work] { true : good; }";

#[test]
fn several_rates_on_their_own_clocks_agree_with_the_paths() {
    let formulas = [
        "P{bad}=? [ F[4,4][0,0.3] true ]",
        "P{bad}=? [ F[4,4][0.05,0.1] true ]",
        "P{bad}=? [ F[4,4][4.5,inf] true ]",
        "P{bad}=? [ F[4,4][0,0.01] bad < 2 ]",
        "P{work}=? [ F[4,4][11.9,inf] true ]",
        "P{work}=? [ F[4,4][0,7] good > 0 ]",
        "P{bad}=? [ F[0,4][0,0.5] bad = 3 ]",
    ];
    let [sericola, fourier, paths] = ["sericola", "fourier", "paths"]
        .map(|solver| Subject::text(PUMPS).with(&format!("--solver {solver}")).check(&formulas));
    // The error of Fourier inversion is absolute.
    let inverted = fourier.iter().zip(&paths).filter(|(_, other)| other["value"].as_f64() > Some(1e-4));
    assert!(inverted.clone().filter(|(one, _)| one["method"] == "fourier").count() >= 5, "{fourier:?}");
    for (one, other) in sericola.iter().zip(&paths).chain(inverted) {
        let truth = other["value"].as_f64().unwrap();
        assert!(other["method"] == "paths" && encloses(one, truth, 1e-6 * truth), "{one}\n{other}");
    }
}

#[test]
fn intervals_that_start_later_agree_with_the_approximation() {
    let formulas = [
        "P{work}=? [ F[0,9][10,inf] bad = 2 ]",
        "P{bad}=? [ bad < 2 U[0,9][0.4,inf] bad = 0 ]",
        "P{bad}=? [ bad < 2 U[0,9][0.2,0.7] bad = 2 ]",
        "P{work}=? [ F[2,9][3,20] good = 0 ]",
        "P{work}=? [ F[2,inf][0,20] good = 0 ]",
        "P{bad}=? [ F[0,inf][0.5,1] bad = 2 ]",
        "P{bad}=? [ bad < 2 U[0,inf][0.5,inf] bad = 0 ]",
        "P{bad}=? [ G[0,inf][0.5,1] bad < 2 ]",
    ];
    let [exact, levels] =
        ["auto", "markovian"].map(|solver| Subject::text(PUMPS).with(&format!("--solver {solver}")).check(&formulas));
    for (one, other) in exact.iter().zip(&levels) {
        let truth = other["value"].as_f64().unwrap();
        assert!(encloses(one, truth, 5e-4 * truth), "{one}\n{other}");
    }
}
