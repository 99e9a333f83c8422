#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polsr::fuzz::log(polsr::fuzz::Format::Recording, bytes));
