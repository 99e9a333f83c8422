#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| polsr_desk::fuzz::multicast(bytes));
