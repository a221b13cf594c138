//! Numbers for people, with no digit that the enclosure does not support.

use crate::check::{Answer, Guarantee, Number, Value};
use crate::model::Interval;

const DIGITS: i32 = 6;

fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor().clamp(-400.0, 400.0) as i32
}

/// `value` rounded to `digits` significant digits, with an exponent if it is very small or has more whole digits.
fn rounded(value: f64, digits: i32) -> String {
    if value == 0.0 || !value.is_finite() {
        return plain(value);
    }
    let scientific = format!("{value:.*e}", digits.max(1) as usize - 1);
    let exponent = scientific.rsplit('e').next().and_then(|exponent| exponent.parse().ok()).unwrap_or(0);
    if (-4..digits).contains(&exponent) { format!("{value:.*}", (digits - 1 - exponent) as usize) } else { scientific }
}

/// A value that is known exactly, to at most twelve digits.
pub fn plain(value: f64) -> String {
    shortest(format!("{value:.11e}").parse().unwrap_or(value))
}

/// To `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    plain(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

fn shortest(value: f64) -> String {
    match value.abs() {
        _ if value.is_nan() => "undefined".to_owned(),
        0.0 | 1e-4..1e12 => (value + 0.0).to_string(),
        _ => format!("{value:e}"),
    }
}

/// The ends rounded outwards to `digits` digits, of which there can be 15.
pub fn interval(range: Interval, digits: i32) -> String {
    let digits = digits.clamp(1, 15) as usize - 1;
    let end = |value: f64, outwards: f64| {
        let scientific = format!("{value:.digits$e}");
        let Some((mantissa, exponent)) = scientific.split_once('e') else { return plain(value) };
        let (units, exponent): (f64, i32) =
            (mantissa.replace('.', "").parse().unwrap_or(0.0), exponent.parse().unwrap_or(0));
        let at = |units: f64| format!("{units}e{}", exponent - digits as i32).parse().unwrap_or(value);
        let near: f64 = at(units);
        // A decimal that merely parses to the end may lie on its wrong side.
        let is_exact = near == value && (value * 1024.0).fract() == 0.0;
        shortest(if is_exact || (near - value) * outwards > 0.0 { near } else { at(units + outwards) })
    };
    format!("[{}, {}]", end(range.low, -1.0), end(range.high, 1.0))
}

/// The true value is within one unit of the last digit. A value close to 1 gets more digits, to show its nines.
fn enclosed(Number { value, enclosure }: Number) -> String {
    let radius = (enclosure.high - value).max(value - enclosure.low);
    if value == 0.0 && radius <= 0.0 || !value.is_finite() && enclosure.is_point() {
        return plain(value);
    }
    let wanted = if (0.999..1.0).contains(&value) { (2 - magnitude(1.0 - value)).clamp(DIGITS, 15) } else { DIGITS };
    let supported = f64::from(magnitude(value)) + 1.0 - (2.0 * radius).log10().ceil();
    if enclosure.is_point() && rounded(value, wanted).parse() == Ok(value) {
        plain(value)
    } else if supported >= 2.0 && value.is_finite() {
        rounded(value, wanted.min(supported as i32))
    } else {
        interval(enclosure, 2)
    }
}

/// `0.393 ± 0.002`, where the radius is rounded up so as to cover the interval around the rounded value.
fn with_radius(Number { value, enclosure }: Number) -> String {
    let radius = (enclosure.high - value).max(value - enclosure.low);
    if enclosure.is_point() {
        return plain(value);
    } else if !(radius > 0.0 && radius < value.abs()) {
        return interval(enclosure, 2);
    } else if (enclosure.high - value).min(value - enclosure.low) < radius / 3.0 {
        // A radius would reach far past the nearer end, such as past a probability of 1.
        return interval(enclosure, magnitude(value) + 2 - magnitude(radius));
    }
    let leading = 10f64.powi(magnitude(radius));
    let last = magnitude(radius) - i32::from(radius < 1.5 * leading);
    // A small number keeps its whole digits, to do without an exponent.
    let whole = if magnitude(value) < DIGITS { magnitude(value) + 1 } else { 1 };
    let shown = rounded(value, (magnitude(value) + 1 - last).max(whole));
    let centre = shown.parse().unwrap_or(value);
    let reach = (enclosure.high - centre).max(centre - enclosure.low) / 10f64.powi(last);
    let reach = (reach - 1e-9).ceil();
    match shown.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent) => format!(
            "{shown} ± {:.*}e{exponent}",
            (exponent - last).max(0) as usize,
            reach * 10f64.powi(last - exponent)
        ),
        None => format!("{shown} ± {:.*}", (-last).max(0) as usize, reach * 10f64.powi(last)),
    }
}

/// `0.393469`, `≈ 0.393469` or `0.393 ± 0.002 (99%)`.
pub fn number(number: Number, guarantee: Guarantee) -> String {
    match guarantee {
        Guarantee::Proved => enclosed(number),
        Guarantee::Confidence(level) => format!("{} ({}%)", with_radius(number), plain(100.0 * level)),
        Guarantee::Estimate => match enclosed(number) {
            wide if wide.starts_with('[') => format!("≈ {}", rounded(number.value, 2)),
            digits => format!("≈ {digits}"),
        },
    }
}

/// A number as above, or a verdict such as `✓ true (0.393469)`.
pub fn answer(answer: &Answer) -> String {
    // Past twelve nines, a double has too few digits left.
    let number = |value, guarantee| match answer.complement.filter(|rest| rest.low > 0.0 && rest.high < 1e-12) {
        Some(rest) if guarantee == Guarantee::Proved => format!("1 - {}", enclosed(rest.into())),
        _ => number(value, guarantee),
    };
    match answer.value {
        Value::Number(value) => number(value, answer.guarantee),
        Value::Verdict { holds, measured } => {
            let verdict = holds.map_or("? undecided", |holds| if holds { "✓ true" } else { "✗ false" });
            match (measured, answer.guarantee) {
                (Some(value), guarantee) => format!("{verdict} ({})", number(value, guarantee)),
                (None, Guarantee::Proved) => verdict.to_owned(),
                (None, Guarantee::Estimate) => format!("{verdict} (estimate)"),
                (None, Guarantee::Confidence(level)) => format!("{verdict} ({}%)", plain(100.0 * level)),
            }
        }
    }
}

/// A decimal count as `616`, `11.3M` or `1.2e16`.
pub fn count(decimal: &str) -> String {
    let head: f64 = decimal.get(..4).and_then(|head| head.parse().ok()).unwrap_or(0.0);
    match decimal.len() {
        0..=4 => decimal.to_owned(),
        digits @ 5..=15 => {
            let value = head / 10f64.powi(3 - (digits as i32 - 1) % 3);
            format!("{value:.*}{}", usize::from(value < 100.0), ["k", "M", "G", "T"][(digits - 4) / 3])
        }
        digits => format!("{:.1}e{}", head / 1e3, digits - 1),
    }
}

/// `1 place`, `2 places`.
pub fn counted(amount: impl ToString, noun: &str) -> String {
    let amount = amount.to_string();
    format!("{} {noun}{}", count(&amount), if amount == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(low: f64, high: f64, guarantee: Guarantee) -> String {
        number(Interval::new(low, high).into(), guarantee)
    }

    #[test]
    fn digits_follow_the_enclosure() {
        let proved = |low, high| show(low, high, Guarantee::Proved);
        assert_eq!(proved(0.393_469_340_1, 0.393_469_340_5), "0.393469");
        assert_eq!(proved(0.3931, 0.3937), "0.393");
        assert_eq!(proved(0.312, 0.479), "[0.31, 0.48]");
        assert_eq!(proved(0.0, 1.23e-9), "[0, 1.3e-9]");
        assert_eq!(proved(1.234_567e-48, 1.234_568e-48), "1.23457e-48");
        assert_eq!(proved(1_234_100.0, 1_234_700.0), "1.234e6");
        assert_eq!(proved(0.999_999_876_1, 0.999_999_876_2), "0.999999876");
        assert_eq!(proved(0.5, 0.5), "0.5");
        assert_eq!(proved(0.0, 0.0), "0");
        assert_eq!(proved(f64::INFINITY, f64::INFINITY), "inf");
        assert_eq!(proved(2.0, f64::INFINITY), "[2, inf]");
    }

    #[test]
    fn weaker_guarantees_are_marked() {
        assert_eq!(show(0.393_469_3, 0.393_469_4, Guarantee::Estimate), "≈ 0.393469");
        assert_eq!(show(0.3912, 0.3948, Guarantee::Confidence(0.99)), "0.393 ± 0.002 (99%)");
        assert_eq!(show(48_700.0, 49_300.0, Guarantee::Confidence(0.95)), "49000 ± 300 (95%)");
        assert_eq!(show(0.0, 5.29e-6, Guarantee::Confidence(0.99)), "[0, 5.3e-6] (99%)");
        assert_eq!(show(1.03681e9, 1.43681e9, Guarantee::Confidence(0.99)), "1.2e9 ± 0.3e9 (99%)");
        assert_eq!(show(1.2e-7, 1.26e-7, Guarantee::Confidence(0.99)), "1.23e-7 ± 0.03e-7 (99%)");
        let certain = Number { value: 1.0, enclosure: Interval::new(0.98945, 1.0) };
        assert_eq!(number(certain, Guarantee::Confidence(0.99)), "[0.9894, 1] (99%)");
    }

    #[test]
    fn counts_are_short() {
        let all = ["616", "58400", "454475", "11261376", "5519907575", "12345678901234567"].map(count);
        assert_eq!(all, ["616", "58.4k", "454k", "11.3M", "5.5G", "1.2e16"]);
    }
}
