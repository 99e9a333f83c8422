#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = polsr_mavlink::fuzz::live(bytes));
