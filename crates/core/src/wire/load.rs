//! The LOAD message: how full the channel is at a node that carries a stream.

use super::Body;

const IS_SOURCE: u8 = 1;
const IS_OVERLOADED: u8 = 2;
/// A share of the time travels in hundredths.
const PER_SHARE: f64 = 100.0;
const KBPS_PER_UNIT: u32 = 16;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Load {
    /// The share of the time that the channel is busy there.
    pub busy: f64,
    /// The share that the node's own frames take, by their forecast airtime.
    pub sending: f64,
    /// Whether a stream starts there.
    pub is_source: bool,
    pub is_overloaded: bool,
    /// What leaves it, and the most that did while its queue grew.
    pub sent_kbps: u32,
    pub limit_kbps: Option<u32>,
}

impl Load {
    /// `None` if it is too short. A later release may append fields.
    pub fn read(body: &[u8]) -> Option<Self> {
        let &[busy, sending, flags, _, sent_high, sent_low, limit_high, limit_low] =
            body.first_chunk::<8>()?;
        let kbps = |bytes| KBPS_PER_UNIT * u32::from(u16::from_be_bytes(bytes));
        Some(Self {
            busy: f64::from(busy) / PER_SHARE,
            sending: f64::from(sending) / PER_SHARE,
            is_source: flags & IS_SOURCE != 0,
            is_overloaded: flags & IS_OVERLOADED != 0,
            sent_kbps: kbps([sent_high, sent_low]),
            limit_kbps: Some(kbps([limit_high, limit_low])).filter(|&kbps| kbps > 0),
        })
    }

    pub fn body(&self) -> Body {
        let flags =
            (u8::from(self.is_source) * IS_SOURCE) | (u8::from(self.is_overloaded) * IS_OVERLOADED);
        let [busy, sending] = [self.busy, self.sending].map(|it| (it * PER_SHARE).round() as u8);
        let units = |kbps: u32| u16::try_from(kbps.div_ceil(KBPS_PER_UNIT)).unwrap_or(u16::MAX);
        let rates =
            [self.sent_kbps, self.limit_kbps.unwrap_or(0)].map(|it| units(it).to_be_bytes());
        let bytes = [&[busy, sending, flags, 0], rates.as_flattened()].concat();
        Body::Unknown { kind: Body::LOAD, bytes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_load_has_the_manuals_layout_and_may_grow() {
        let bytes = vec![62, 130, 3, 0, 0, 125, 0, 50];
        let load = Load {
            busy: 0.62,
            sending: 1.3,
            is_source: true,
            is_overloaded: true,
            sent_kbps: 2000,
            limit_kbps: Some(800),
        };
        assert_eq!(Load::read(&[&bytes[..], &[9; 4]].concat()), Some(load));
        assert_eq!(Load::read(&bytes[..4]), None);
        assert_eq!(load.body(), Body::Unknown { kind: 215, bytes });
    }
}
