//! Chooses the vector instructions at run time, so that one binary suits every processor.

/// Runs `work` compiled for the widest vector unit at hand. Only code that is inlined into it is affected.
///
/// Multiplications and additions are not fused, so the results are the same on every processor.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;

        #[target_feature(enable = "avx512f,avx512vl,avx512bw")]
        fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        if has!("avx512f") && has!("avx512vl") && has!("avx512bw") {
            // SAFETY: the processor has just been found to have the features that the function is compiled for.
            return unsafe { with_avx512(work) };
        }
        if has!("avx2") {
            // SAFETY: as above.
            return unsafe { with_avx2(work) };
        }
    }
    // Every 64-bit ARM processor has NEON, so there is nothing to choose. `tests/platforms/neon.py` checks its use.
    work()
}
