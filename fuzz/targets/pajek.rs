#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    dgraph_fuzz::parse(bytes, Some(dgraph_build::Format::Pajek));
});
