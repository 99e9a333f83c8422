//! How a radio has spent its time on the channel that it is using.

use std::io;

use polsr_netlink::Attributes;

use crate::{Nl80211, interface::about};

const CMD_GET_SURVEY: u8 = 50;
const ATTR_SURVEY_INFO: u16 = 84;
const SURVEY_INFO_IN_USE: u16 = 3;
const SURVEY_INFO_TIME: u16 = 4;
const SURVEY_INFO_TIME_BUSY: u16 = 5;
const SURVEY_INFO_TIME_TX: u16 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SurveyEntry {
    pub active_ms: u64,
    pub busy_ms: u64,
    pub tx_ms: Option<u64>,
}

impl Nl80211 {
    /// `None` if the driver does not count the busy time.
    pub fn survey(&mut self, index: u32) -> io::Result<Option<SurveyEntry>> {
        let mut found = None;
        self.dump(CMD_GET_SURVEY, about(index), &mut |reply| found = found.or(in_use(reply)))?;
        Ok(found)
    }
}

fn in_use(reply: Attributes) -> Option<SurveyEntry> {
    let info = reply.nested(ATTR_SURVEY_INFO);
    info.bytes::<0>(SURVEY_INFO_IN_USE)?;
    let ms = |kind| info.bytes(kind).map(u64::from_ne_bytes);
    let (active_ms, busy_ms) = (ms(SURVEY_INFO_TIME)?, ms(SURVEY_INFO_TIME_BUSY)?);
    Some(SurveyEntry { active_ms, busy_ms, tx_ms: ms(SURVEY_INFO_TIME_TX) })
}

#[cfg(test)]
mod tests {
    use polsr_netlink::Writer;

    use super::*;

    #[test]
    fn only_the_channel_in_use_counts() {
        let entry = |info: Writer| {
            let info = info
                .bytes(SURVEY_INFO_TIME, &900_u64.to_ne_bytes())
                .bytes(SURVEY_INFO_TIME_BUSY, &400_u64.to_ne_bytes());
            in_use(Attributes(&about(1).nested(ATTR_SURVEY_INFO, info).0))
        };
        let expected = SurveyEntry { active_ms: 900, busy_ms: 400, tx_ms: None };
        assert_eq!(entry(Writer::default().flag(SURVEY_INFO_IN_USE)), Some(expected));
        assert_eq!(entry(Writer::default()), None);
    }
}
