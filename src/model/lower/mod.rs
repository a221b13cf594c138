//! From trees to a plain net and properties: names, types, constants and unfolding.
