//! Intervals of reward, and the side from which their probability is summed.

/// Divides the amounts of reward into those below and those above.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub amount: f64,
    /// Whether the amount itself counts as below.
    pub inclusive: bool,
}

/// The amounts above `from` and below `to`.
#[derive(Clone, Copy, Debug)]
pub struct Between {
    pub from: Option<Cut>,
    pub to: Option<Cut>,
}

/// A probability keeps its digits only if it is summed from the side on which little lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Below,
    Above,
}

impl Between {
    /// The window is all that lies on `side` of the first cut, less what lies there of the second.
    pub fn cuts(self, side: Side) -> Option<(Cut, Option<Cut>)> {
        match side {
            Side::Below => Some((self.to?, self.from)),
            Side::Above => Some((self.from?, self.to)),
        }
    }
}

impl Cut {
    /// Whether an amount that passes the cut's by `excess` lies below it.
    pub fn is_above(self, excess: f64) -> bool {
        excess < 0.0 || excess == 0.0 && self.inclusive
    }
}
