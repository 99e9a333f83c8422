#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polsr_flightlog::fuzz::log(polsr_flightlog::Format::Rtklib, bytes));
