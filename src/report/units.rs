//! Sizes and times as people write them.

use std::time::Duration;

/// A positive number and its unit, in lower case.
fn quantity(text: &str) -> Option<(f64, String)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let value = number.trim().parse().ok().filter(|&value| value > 0.0)?;
    Some((value, text[number.len()..].to_lowercase()))
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = quantity(text).and_then(|(value, unit)| {
        let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
        let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix)?;
        Some((value * 1024f64.powi(power as i32)) as u64)
    });
    bytes.filter(|&bytes| bytes >= 1024).ok_or("write a size with its unit, as in 512M or 4G")
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let units = [("", 1.0), ("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)];
    let time = quantity(text).and_then(|(value, unit)| {
        Duration::try_from_secs_f64(value * units.iter().find(|known| known.0 == unit)?.1).ok()
    });
    time.ok_or("write a positive time, as in 30, 500ms, 10m or 2h")
}
