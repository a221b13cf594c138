//! Compares an amount of reward with a rate times a time.

/// An amount that is meant to be a rate times a time must not fall beside it by rounding. So two that agree to this
/// part count as equal, unless some rates are so close that this would confuse them.
const SAME_AMOUNT: f64 = 1e-15;
const CLOSE_RATES: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Snap {
    share: f64,
    /// The least difference between two rates.
    gap: f64,
    /// What impulses have paid of each amount already.
    paid: f64,
}

impl Snap {
    pub fn among(rates: &[f64]) -> Self {
        let mut rates = rates.to_vec();
        rates.dedup();
        rates.sort_unstable_by(f64::total_cmp);
        let are_close = rates.windows(2).any(|pair| pair[0] < pair[1] && pair[1] - pair[0] <= CLOSE_RATES * pair[1]);
        let gap = rates.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min);
        Self { gap, share: if are_close { 0.0 } else { SAME_AMOUNT }, paid: 0.0 }
    }

    /// For what is left of an amount after `paid`.
    pub fn after(self, paid: f64) -> Self {
        Self { paid, ..self }
    }

    /// Whether amounts that differ can count as equal.
    pub fn joins(self) -> bool {
        self.share > 0.0
    }

    /// 0 for an excess that is nothing beside the amount.
    pub fn tie(self, excess: f64, amount: f64) -> f64 {
        if excess.abs() <= self.share * (amount + self.paid) { 0.0 } else { excess }
    }

    /// Whether no amount up to `amount` can count as equal to two of the rates times `time`.
    pub fn tells_apart(self, time: f64, amount: f64) -> bool {
        time == 0.0 || self.gap * time > 4.0 * self.share * amount
    }

    /// The excess of `rate`, if the amount counts as `tied` times `time`. It is within two roundings.
    pub fn beside(rate: f64, tied: f64, time: f64) -> f64 {
        if rate == tied { 0.0 } else { ((rate - tied) * time).abs().max(f64::from_bits(1)).copysign(rate - tied) }
    }

    /// `rate * time - amount`, rounded once. Nothing earned for ever is nothing, and infinities are equal.
    pub fn excess(self, rate: f64, time: f64, amount: f64) -> f64 {
        match rate.mul_add(time, -amount) {
            _ if rate == 0.0 || time == 0.0 => 0.0 - amount,
            _ if amount == f64::INFINITY => {
                if time == amount {
                    0.0
                } else {
                    -amount
                }
            }
            excess if amount == 0.0 => excess.max(f64::from_bits(1)),
            excess => self.tie(excess, amount),
        }
    }
}
