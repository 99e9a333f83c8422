//! NMEA 0183 positions.
