#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    polsr_mavlink::fuzz::live(bytes);
});
