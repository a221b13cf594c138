//! Sets of markings, some of which may be in doubt because a nested test could not be decided there.

use crate::space::common::EngineError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Without the markings in doubt.
    Lower,
    Upper,
}

#[derive(Clone, Debug)]
pub struct ThreeValued<S> {
    pub sure: S,
    /// A larger set, if there is doubt.
    pub possible: Option<S>,
}

impl<S: PartialEq> ThreeValued<S> {
    pub fn exactly(sure: S) -> Self {
        Self { sure, possible: None }
    }

    pub fn between(sure: S, possible: S) -> Self {
        Self { possible: Some(possible).filter(|possible| *possible != sure), sure }
    }

    pub fn side(&self, side: Side) -> &S {
        self.possible.as_ref().filter(|_| side == Side::Upper).unwrap_or(&self.sure)
    }

    /// Applies an operator that grows with both operands.
    pub fn monotone(
        &self,
        other: &Self,
        mut f: impl FnMut(&S, &S) -> Result<S, EngineError>,
    ) -> Result<Self, EngineError> {
        let sure = f(&self.sure, &other.sure)?;
        if self.possible.is_none() && other.possible.is_none() {
            return Ok(Self::exactly(sure));
        }
        Ok(Self::between(sure, f(self.side(Side::Upper), other.side(Side::Upper))?))
    }

    pub fn negated(&self, mut not: impl FnMut(&S) -> Result<S, EngineError>) -> Result<Self, EngineError> {
        Ok(Self {
            sure: not(self.side(Side::Upper))?,
            possible: self.possible.as_ref().map(|_| not(&self.sure)).transpose()?,
        })
    }
}

/// Over the tangible markings.
pub type States = ThreeValued<Vec<bool>>;
