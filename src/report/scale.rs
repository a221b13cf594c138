//! The scale on which a plot's values read best.

use serde::Serialize;
use strum::{EnumString, VariantNames};

/// Probabilities that all reach this are shown by their complements.
const NEAR_ONE: f64 = 0.99;
/// Values are spread over decades if half of them are smaller than the greatest by this factor.
const SPREAD: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, EnumString, VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Scale {
    Linear,
    Log,
    Complement,
    LogComplement,
}

impl Scale {
    pub fn new(is_complement: bool, is_log: bool) -> Self {
        [[Self::Linear, Self::Log], [Self::Complement, Self::LogComplement]][usize::from(is_complement)]
            [usize::from(is_log)]
    }

    pub fn best(values: &[f64], is_probability: bool) -> Self {
        let is_complement =
            is_probability && values.iter().all(|&value| value >= NEAR_ONE) && values.iter().any(|&value| value < 1.0);
        let mut shown: Vec<_> = values
            .iter()
            .map(|&value| if is_complement { 1.0 - value } else { value })
            .filter(|&value| value != 0.0)
            .collect();
        shown.sort_by(f64::total_cmp);
        Self::new(
            is_complement,
            matches!(shown[..], [least, .., most] if least > 0.0 && SPREAD * shown[(shown.len() - 1) / 2] < most),
        )
    }

    pub fn is_complement(self) -> bool {
        matches!(self, Self::Complement | Self::LogComplement)
    }

    pub fn is_log(self) -> bool {
        matches!(self, Self::Log | Self::LogComplement)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_follows_the_values() {
        assert_eq!(Scale::best(&[0.0, 0.2, 0.39], true), Scale::Linear);
        assert_eq!(Scale::best(&[1e-9, 1e-6, 1e-3], true), Scale::Log);
        assert_eq!(Scale::best(&[1.0, 0.9999, 0.9998], true), Scale::Complement);
        assert_eq!(Scale::best(&[0.999, 0.999_999, 0.999_999_999], true), Scale::LogComplement);
        assert_eq!(Scale::best(&[1.0, 0.9999, 0.9998], false), Scale::Linear);
        assert_eq!(Scale::best(&[-1.0, 1e-3, 50.0], false), Scale::Linear);
        assert_eq!([Scale::best(&[1.0, 1.0], true), Scale::best(&[], true)], [Scale::Linear; 2]);
    }
}
