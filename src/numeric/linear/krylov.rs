//! BiCGSTAB (van der Vorst), IDR(s) (van Gijzen and Sonneveld) and GCR. They only propose a solution; the caller proves it.

use std::ops::Range;

use super::system::{Goal, System, Watch};
use crate::budget::Interrupted;
use crate::numeric::matrix::{add, larger, over_chunks, update, vector, vectorized};

/// The `s` of IDR(s).
pub const SHADOWS: usize = 4;

/// A fixed pseudo-random vector. Unlike the first residual, it cannot be orthogonal to later ones by the chain's shape.
pub fn shadow(system: &System, goal: &Goal, seed: u64) -> Vec<f64> {
    let entry = |state: usize| {
        let bits = xxhash_rust::xxh3::xxh3_64_with_seed(&state.to_le_bytes(), seed);
        let weight = goal.weights.map_or(1.0, |weights| weights[state]);
        if system.inverse[state] == 0.0 { 0.0 } else { weight * (bits as i64 as f64) / i64::MAX as f64 }
    };
    let mut shadow = vec![0.0; system.states()];
    let fill = |rows: Range<usize>, [part]: [&mut [f64]; 1]| rows.zip(part).for_each(|(state, to)| *to = entry(state));
    over_chunks(shadow.len(), [&mut shadow], fill, |(), ()| ());
    shadow
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    over_chunks(a.len(), [], |rows, []| vector::dot(&a[rows.clone()], &b[rows]), |a, b| a + b)
}

/// The step along `t` that shrinks `s` most, kept from becoming so small that the next coefficients lose their digits
/// (Sleijpen and van der Vorst).
pub fn smoothing([ts, tt, ss]: [f64; 3]) -> f64 {
    if tt == 0.0 {
        return 0.0;
    }
    let cosine = ts / (tt.sqrt() * ss.sqrt());
    cosine.abs().max(0.7).copysign(cosine) * (ss / tt).sqrt()
}

fn smoothed(system: &System, s: &[f64], t: &mut [f64], goal: &Goal) -> f64 {
    smoothing(system.apply(s, t, |rows, t| goal.gram(rows.clone(), t, &s[rows])))
}

/// The end of one BiCGSTAB iteration.
#[inline(always)]
fn advance([alpha, beta, omega]: [f64; 3], x: &mut [f64], r: &mut [f64], p: &mut [f64], v: &[f64], t: &[f64]) {
    for ((((x, r), p), v), t) in x.iter_mut().zip(r).zip(p).zip(v).zip(t) {
        let (direction, residual) = (*p, *r - omega * t);
        *x += alpha * direction + omega * *r;
        (*r, *p) = (residual, residual + beta * (direction - omega * v));
    }
}

pub async fn bicgstab(
    system: &System<'_>,
    mut r: Vec<f64>,
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    let n = r.len();
    let shadow = shadow(system, goal, 0);
    let (mut p, mut v, mut t, mut rho) = (r.clone(), vec![0.0; n], vec![0.0; n], dot(&shadow, &r));
    loop {
        let [along] = system.apply(&p, &mut v, |rows, v| [vector::dot(v, &shadow[rows])]);
        let alpha = rho / along;
        if !alpha.is_finite() {
            return Ok(false);
        }
        update(&mut r, &v, |r, v| r - alpha * v);
        // The next `rho` follows from these products, so one pass can update all three vectors.
        let [ts, tt, ss, shadow_s, shadow_t] = system.apply(&r, &mut t, |rows, t| {
            let (s, shadow) = (&r[rows.clone()], &shadow[rows.clone()]);
            let [ts, tt, ss] = goal.gram(rows, t, s);
            [ts, tt, ss, vector::dot(s, shadow), vector::dot(t, shadow)]
        });
        let omega = smoothing([ts, tt, ss]);
        let next = shadow_s - omega * shadow_t;
        let beta = next / rho * alpha / omega;
        if !omega.is_finite() {
            return Ok(false);
        }
        let step = |rows: Range<usize>, [x, r, p]: [&mut [f64]; 3]| {
            vectorized(
                #[inline(always)]
                || advance([alpha, beta, omega], x, r, p, &v[rows.clone()], &t[rows.clone()]),
            );
            goal.norm(rows, r)
        };
        let norm = over_chunks(n, [x, &mut r, &mut p], step, larger);
        if let Some(converged) = watch.ends(2, norm, x).await? {
            return Ok(converged);
        }
        if !beta.is_finite() {
            return Ok(false);
        }
        rho = next;
    }
}

/// BiCGSTAB on `A M⁻¹`. Unlike GCR it goes on where that matrix is indefinite, as it is while sweeps carry a value along.
pub async fn preconditioned_bicgstab(
    system: &System<'_>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
    mut r: Vec<f64>,
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    let (n, shadow) = (r.len(), shadow(system, goal, 0));
    let (mut p, mut v, mut t, mut rho) = (r.clone(), vec![0.0; n], vec![0.0; n], dot(&shadow, &r));
    loop {
        let mut steps = [0.0; 2];
        for (half, taken) in steps.iter_mut().enumerate() {
            let (direction, image) = if half == 0 { (precondition(&p), &mut v) } else { (precondition(&r), &mut t) };
            system.apply_finely(&direction, image);
            let gram = || over_chunks(n, [], |rows, []| goal.gram(rows.clone(), &image[rows.clone()], &r[rows]), add);
            let step = if half == 0 { rho / dot(&shadow, image) } else { smoothing(gram()) };
            if !step.is_finite() {
                return Ok(false);
            }
            update(x, &direction, |x, direction| x + step * direction);
            update(&mut r, image, |r, image| r - step * image);
            if let Some(converged) = watch.ends(1, goal.whole_norm(&r), x).await? {
                return Ok(converged);
            }
            *taken = step;
        }
        let ([alpha, omega], next) = (steps, dot(&shadow, &r));
        let beta = next / std::mem::replace(&mut rho, next) * alpha / omega;
        update(&mut p, &v, |p, v| beta * (p - omega * v));
        update(&mut p, &r, |p, r| p + r);
    }
}

pub async fn idr(
    system: &System<'_>,
    mut r: Vec<f64>,
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    const S: usize = SHADOWS;
    let n = r.len();
    let shadows: [_; S] = std::array::from_fn(|k| shadow(system, goal, k as u64));
    let project = |rows: Range<usize>, part: &[f64]| shadows.each_ref().map(|p| vector::dot(part, &p[rows.clone()]));
    let (mut g, mut u) = ([(); S].map(|()| vec![0.0; n]), [(); S].map(|()| vec![0.0; n]));
    // `m[k]` holds the projections of `g[k]`, which vanish on the shadows before `k`.
    let mut m: [[f64; S]; S] = std::array::from_fn(|k| std::array::from_fn(|i| f64::from(i == k)));
    let (mut omega, mut spare) = (1.0, vec![0.0; n]);
    // Solves for the combination of `g[range]` that has the given projections on those shadows.
    let combination = |m: &[[f64; S]; S], mut f: [f64; S], range: Range<usize>| {
        let mut c = [0.0; S];
        for k in range {
            c[k] = f[k] / m[k][k];
            (k..S).for_each(|i| f[i] -= c[k] * m[k][i]);
        }
        (c, f)
    };
    loop {
        let mut f = over_chunks(n, [], |rows, []| project(rows.clone(), &r[rows]), add);
        for k in 0..S {
            let (c, _) = combination(&m, f, k..S);
            let direction = |rows: Range<usize>, [out]: [&mut [f64]; 1]| {
                out.iter_mut().zip(&r[rows.clone()]).for_each(|(out, r)| *out = omega * r);
                for j in k..S {
                    let terms = u[j][rows.clone()].iter().zip(&g[j][rows.clone()]);
                    out.iter_mut().zip(terms).for_each(|(out, (u, g))| *out += c[j] * (u - omega * g));
                }
            };
            over_chunks(n, [&mut spare], direction, |(), ()| ());
            std::mem::swap(&mut u[k], &mut spare);
            let projections = system.apply(&u[k], &mut g[k], project);
            let (earlier, rest) = combination(&m, projections, 0..k);
            m[k] = rest;
            let beta = f[k] / m[k][k];
            if !beta.is_finite() {
                return Ok(false);
            }
            let ((old_g, new_g), (old_u, new_u)) = (g.split_at_mut(k), u.split_at_mut(k));
            let step = |rows: Range<usize>, [x, r, g, u]: [&mut [f64]; 4]| {
                for j in 0..k {
                    g.iter_mut().zip(&old_g[j][rows.clone()]).for_each(|(g, old)| *g -= earlier[j] * old);
                    u.iter_mut().zip(&old_u[j][rows.clone()]).for_each(|(u, old)| *u -= earlier[j] * old);
                }
                r.iter_mut().zip(&*g).for_each(|(r, g)| *r -= beta * g);
                x.iter_mut().zip(&*u).for_each(|(x, u)| *x += beta * u);
                goal.norm(rows, r)
            };
            let norm = over_chunks(n, [x, &mut r, &mut new_g[0], &mut new_u[0]], step, larger);
            if let Some(converged) = watch.ends(1, norm, x).await? {
                return Ok(converged);
            }
            (k..S).for_each(|i| f[i] -= beta * m[k][i]);
        }
        omega = smoothed(system, &r, &mut spare, goal);
        if !omega.is_finite() {
            return Ok(false);
        }
        update(x, &r, |x, r| x + omega * r);
        update(&mut r, &spare, |r, t| r - omega * t);
        if let Some(converged) = watch.ends(1, goal.whole_norm(&r), x).await? {
            return Ok(converged);
        }
    }
}

/// The directions that GCR keeps.
pub const DIRECTIONS: usize = 8;

/// Generalized conjugate residuals: takes the best combination of the last few answers of `precondition`.
pub async fn gcr(
    system: &System<'_>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
    mut r: Vec<f64>,
    x: &mut [f64],
    goal: &Goal<'_>,
    watch: &mut Watch<'_>,
) -> Result<bool, Interrupted> {
    // The squares of weighted entries must stay within the range of a double.
    let scale = goal.whole_norm(&r);
    let weights: Vec<_> =
        (0..r.len()).map(|state| goal.weights.map_or(1.0, |weights| weights[state]) / scale).collect();
    let inner = |a: &[f64], b: &[f64]| {
        let part = |rows: Range<usize>, []: [&mut [f64]; 0]| {
            vectorized(
                #[inline(always)]
                || vector::gram(&a[rows.clone()], &b[rows.clone()], &weights[rows]),
            )
        };
        let [both, own, _] = over_chunks(a.len(), [], part, add);
        both / own
    };
    let mut kept = std::collections::VecDeque::<[Vec<f64>; 2]>::new();
    loop {
        let (mut direction, mut image) = (precondition(&r), vec![0.0; r.len()]);
        system.apply_finely(&direction, &mut image);
        for [old_direction, old_image] in &kept {
            let along = inner(old_image, &image);
            update(&mut image, old_image, |own, old| own - along * old);
            update(&mut direction, old_direction, |own, old| own - along * old);
        }
        let step = inner(&image, &r);
        if !step.is_finite() {
            return Ok(false);
        }
        update(x, &direction, |x, direction| x + step * direction);
        update(&mut r, &image, |r, image| r - step * image);
        if let Some(converged) = watch.ends(1, goal.whole_norm(&r), x).await? {
            return Ok(converged);
        }
        kept.truncate(DIRECTIONS - 1);
        kept.push_front([direction, image]);
    }
}
