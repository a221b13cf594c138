//! Tokens, trees with spans, error recovery and the formatter. Knows nothing of what a name means.
