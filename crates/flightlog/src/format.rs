//! The formats, by the names that users see.

/// How much of a file may pass before its format shows.
pub const HEAD_BYTES: usize = 64 * 1024;
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Nmea,
    Ulog,
    DataFlash,
    DataFlashText,
    Tlog,
    Gpsd,
    Gpx,
    Kml,
    Srt,
    Csv,
    AirdataCsv,
    LitchiCsv,
    DjiCsv,
    EdgeTxCsv,
    BlackboxCsv,
    Rtklib,
    Recording,
    Plan,
    Waypoints,
    LitchiMission,
    Wpml,
    InavMission,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nmea => "nmea",
            Self::Ulog => "ulog",
            Self::DataFlash => "dataflash-bin",
            Self::DataFlashText => "dataflash-text",
            Self::Tlog => "tlog",
            Self::Gpsd => "gpsd-json",
            Self::Gpx => "gpx",
            Self::Kml => "kml",
            Self::Srt => "dji-srt",
            Self::Csv => "csv-generic",
            Self::AirdataCsv => "csv-airdata",
            Self::LitchiCsv => "csv-litchi",
            Self::DjiCsv => "csv-dji",
            Self::EdgeTxCsv => "csv-edgetx",
            Self::BlackboxCsv => "csv-blackbox",
            Self::Rtklib => "rtklib-pos",
            Self::Recording => "polsr-recording",
            Self::Plan => "qgc-plan",
            Self::Waypoints => "waypoints",
            Self::LitchiMission => "litchi-mission",
            Self::Wpml => "dji-wpml",
            Self::InavMission => "inav-mission",
        }
    }
}
