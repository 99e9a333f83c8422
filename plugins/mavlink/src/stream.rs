//! Finds frames in a stream that may begin anywhere and lose or damage any byte.

use crate::{BadChecksum, Header, frame::Heard};

#[derive(Debug, Default)]
pub struct Framer {
    /// The start of a frame, so shorter than the longest one.
    pending: Vec<u8>,
    /// Since the last good checksum, each frame has ended where the next began.
    in_step: bool,
}

impl Framer {
    pub fn feed(&mut self, bytes: &[u8], mut on_frame: impl FnMut(Heard)) {
        // In pieces, so that a huge datagram leaves no huge buffer behind.
        for piece in bytes.chunks(1024) {
            let mut pending = std::mem::take(&mut self.pending);
            pending.extend_from_slice(piece);
            let mut used = 0;
            while let Some(length) = self.step(&pending[used..], &mut on_frame) {
                used += length;
            }
            pending.drain(..used);
            self.pending = pending;
        }
    }

    pub fn is_mid_frame(&self) -> bool {
        !self.pending.is_empty()
    }

    /// How many bytes are done with, or `None` until more come.
    fn step(&mut self, bytes: &[u8], on_frame: &mut impl FnMut(Heard)) -> Option<usize> {
        if Header::is_magic(*bytes.first()?) && bytes.len() < Header::PEEK_BYTES {
            return None;
        }
        if let Some(header) = Header::parse(bytes) {
            let (frame, rest) = bytes.split_at_checked(header.frame_bytes())?;
            match header.hear(frame) {
                Some(Ok(decoded)) => {
                    self.in_step = true;
                    on_frame(decoded);
                    return Some(frame.len());
                }
                // Skipped whole, since its payload may quote frames, as a log download does. But
                // nothing checks its length, and a false one would swallow good frames.
                None if self.in_step && rest.first().is_none_or(|&next| Header::is_magic(next)) => {
                    return Some(frame.len());
                }
                None | Some(Err(BadChecksum)) => {}
            }
        }
        self.in_step = false;
        Some(1)
    }
}
