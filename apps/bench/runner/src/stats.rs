//! Medians and their spread.

use std::fmt;

/// The median of some figures, and the range of their middle half.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub median: f64,
    lower_quartile: f64,
    upper_quartile: f64,
}

impl Summary {
    /// # Panics
    /// If there are no figures.
    pub fn of(figures: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<f64> = figures.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let position = share * (sorted.len() - 1) as f64;
            let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
            below + (above - below) * position.fract()
        };
        Self { median: quantile(0.5), lower_quartile: quantile(0.25), upper_quartile: quantile(0.75) }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.2} × ({:.2}–{:.2})", self.median, self.lower_quartile, self.upper_quartile)
    }
}

#[cfg(test)]
mod tests {
    use super::Summary;

    #[test]
    fn an_outlier_moves_nothing() {
        assert_eq!(Summary::of([3.0, 900.0, 1.0, 4.0, 2.0]).to_string(), "3.00 × (2.00–4.00)");
    }

    #[test]
    fn an_even_count_interpolates() {
        assert_eq!(Summary::of([2.0, 1.0]).to_string(), "1.50 × (1.25–1.75)");
    }
}
