//! The best blend of three vectors: an eigenproblem of three rows.

type Vector = [f64; 3];
type Matrix = [Vector; 3];

/// The blend v with the largest vᵀ `gain` v among those with vᵀ `size` v = 1. Both are symmetric.
pub fn best(gain: Matrix, size: Matrix) -> Vector {
    // Makes the three orthonormal, and drops one that the others nearly span.
    let mut basis: Vec<Vector> = Vec::new();
    for at in 0..3 {
        let mut new = [0, 1, 2].map(|it| f64::from(it == at));
        for old in &basis {
            new = combine(1.0, new, -form(&size, &new, old), *old);
        }
        let left = form(&size, &new, &new);
        if left > 1e-8 * size[at][at] {
            basis.push(new.map(|it| it / left.sqrt()));
        }
    }
    // Jacobi's rotations turn the basis into eigenvectors.
    for (i, j) in [(0, 1), (0, 2), (1, 2)].repeat(8) {
        let (Some(&u), Some(&v)) = (basis.get(i), basis.get(j)) else { continue };
        let (off, gap) = (form(&gain, &u, &v), form(&gain, &u, &u) - form(&gain, &v, &v));
        let (sin, cos) =
            if off == 0.0 { (0.0, 1.0) } else { (0.5 * (2.0 * off / gap).atan()).sin_cos() };
        (basis[i], basis[j]) = (combine(cos, u, sin, v), combine(-sin, u, cos, v));
    }
    // The first stays on a tie, which only rounding could break.
    let worth = |it: &Vector| form(&gain, it, it);
    let best =
        basis.into_iter().reduce(|a, b| if worth(&b) > worth(&a) * (1.0 + 1e-12) { b } else { a });
    let best = best.unwrap_or([1.0, 0.0, 0.0]);
    let sign = form(&size, &best, &[1.0, 0.0, 0.0]).signum();
    best.map(|it| it * sign)
}

fn combine(a: f64, u: Vector, b: f64, v: Vector) -> Vector {
    [0, 1, 2].map(|at| a * u[at] + b * v[at])
}

fn form(matrix: &Matrix, u: &Vector, v: &Vector) -> f64 {
    let dot = |a: &Vector, b: &Vector| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    dot(u, &matrix.map(|row| dot(&row, v)))
}
