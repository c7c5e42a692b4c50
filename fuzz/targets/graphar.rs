#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = dgraph_fuzz::graphar(bytes));
