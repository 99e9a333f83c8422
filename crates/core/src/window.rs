//! Which of the latest numbers of a rising series have come, in any order (RFC 6479).

/// It reaches back 64 numbers for each of its words.
#[derive(Debug, Clone)]
pub struct Window<const WORDS: usize> {
    highest: u32,
    /// A ring, with a bit for each number.
    words: [u64; WORDS],
}

impl<const WORDS: usize> Default for Window<WORDS> {
    fn default() -> Self {
        Self { highest: 0, words: [0; WORDS] }
    }
}

impl<const WORDS: usize> Window<WORDS> {
    /// Says whether it is new. One that is too old to tell is not.
    pub fn note(&mut self, number: u32) -> bool {
        let [word, highest_word] = [number, self.highest].map(|it| (it / u64::BITS) as usize);
        if word + WORDS <= highest_word {
            return false;
        }
        (highest_word + 1..=word).take(WORDS).for_each(|passed| self.words[passed % WORDS] = 0);
        self.highest = self.highest.max(number);
        let (bits, bit) = (&mut self.words[word % WORDS], 1 << (number % u64::BITS));
        std::mem::replace(bits, *bits | bit) & bit == 0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn nothing_is_new_twice_and_a_recent_number_once(numbers in prop::collection::vec(0..900_u32, 0..400)) {
            let (mut window, mut seen) = (Window::<4>::default(), BTreeSet::new());
            for number in numbers {
                let is_recent = seen.last().is_none_or(|&highest| number + 192 >= highest);
                let (is_new, is_taken) = (seen.insert(number), window.note(number));
                prop_assert!(is_taken == is_new || !is_taken && !is_recent);
            }
        }
    }
}
