//! Sorted numbers from independent ones, so that a posterior has each arrangement of some nodes once and not m! times.
//!
//! Of m independent uniform numbers, the least lies above the share s of their range with the probability (1 − s)^m.
//! The others are then uniform above it.

/// Turns `values` that are independent and uniform in the range into as many that are distributed like those, sorted.
#[inline]
pub fn order(values: &mut [f64], [low, high]: [f64; 2]) {
    let mut room = high - low;
    for (left, value) in (1..=values.len()).rev().zip(values) {
        room *= ((high - *value) / (high - low)).max(0.0).powf(1.0 / left as f64);
        *value = high - room;
    }
}

/// The inverse of [`order`].
pub fn disorder(values: &mut [f64], [low, high]: [f64; 2]) {
    let mut room = high - low;
    for (left, value) in (1..=values.len() as i32).rev().zip(values) {
        let share = if room > 0.0 { ((high - *value) / room).min(1.0) } else { 0.0 };
        room = high - *value;
        *value = high - (high - low) * share.powi(left);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random;
    use crate::numerics::statistics::moments;

    #[test]
    fn ordered_numbers_are_distributed_like_sorted_ones_and_can_be_undone() {
        let stream = &mut crate::base::testing::stream(1);
        let mut draws = Vec::new();
        for _ in 0..20_000 {
            let independent = [0; 4].map(|_| 2.0 + 5.0 * random::uniform(stream));
            let mut values = independent;
            order(&mut values, [2.0, 7.0]);
            assert!(values.is_sorted());
            draws.push(values);
            disorder(&mut values, [2.0, 7.0]);
            assert!(values.iter().zip(independent).all(|(a, b)| (a - b).abs() < 1e-9));
        }
        // The k-th of four has the distribution Beta(k, 5 − k).
        for k in 1..=4 {
            let [mean, deviation] = moments(&Vec::from_iter(draws.iter().map(|values| values[k - 1])));
            let expected = ((k * (5 - k)) as f64 / 6.0).sqrt();
            assert!((mean - 2.0 - k as f64).abs() < 0.03 && (deviation - expected).abs() < 0.02);
        }
    }
}
