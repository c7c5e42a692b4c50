#!/bin/sh
# Builds the graph INPUT into DIR: ./build.sh INPUT... DIR [options of `dgraph build`]
exec cargo run --quiet --release --locked --manifest-path "$(dirname "$0")/Cargo.toml" -- build "$@"
