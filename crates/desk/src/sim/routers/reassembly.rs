//! Stands in for the kernel that puts a multicast datagram's fragments together.

use std::collections::VecDeque;

use polsr_core::multicast::Piece;

/// The others have lost a fragment for good.
const MOST_WAITING: usize = 64;

/// A flow's datagram is at most one frame, which a relay cuts in two.
#[derive(Default)]
pub struct Reassembly(VecDeque<Piece>);

impl Reassembly {
    /// Gives the number of the datagram that `piece` completes.
    pub fn take(&mut self, piece: &Piece) -> Option<u64> {
        let number = |first: &Piece| first.payload().first_chunk().copied().map(u64::from_be_bytes);
        let key = |piece: &Piece| (piece.sender(), piece.ident());
        if piece.ident().is_none() {
            return number(piece);
        }
        let Some(place) = self.0.iter().position(|other| key(other) == key(piece)) else {
            self.0.truncate(MOST_WAITING);
            self.0.push_front(piece.clone());
            return None;
        };
        let other = self.0.remove(place)?;
        number(if piece.is_first() { piece } else { &other })
    }
}
