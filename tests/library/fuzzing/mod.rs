//! Quick, seeded runs of the fuzz targets. Each sample is accepted as it is, and then damaged.

mod harness;

use dgraph_build::Format;
use fastrand::Rng;

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn samples() -> Vec<(Format, Vec<u8>)> {
    vec![
        (Format::Edges, "Links\nfrom;to;weight\r\n\"a;\n\"\"b\";é;0,5\n#c;a;\n".into()),
        (Format::Edges, "% bip posweighted\n1 2 0.5\n2 1 7\n18446744073709551615 3 1e3\n".into()),
        (Format::Edges, "% asym positive\n% 2 3 3\n1 2 2\n2 1 1\n".into()),
        (Format::Adjacency, "# list\n0 1 2\n1\t2\n2\n3 0 1 2 12.0\n".into()),
        (Format::MatrixMarket, "%%MatrixMarket matrix coordinate real skew-symmetric\n%\n3 3 2\n2 1 .5\n3 1 -1\n".into()),
        (Format::Dimacs, "c roads\np sp 3 2\na 1 2 5\na 2 3 7\n".into()),
        (Format::Metis, "% tiny\n3 2 11\n4 2 1\n5 1 1 3 2\n6 2 2\n".into()),
        (Format::Dot, "strict digraph g { edge [weight=2]; a:p -> {b \"c\\\"\" + \"d\"} -> subgraph s { <x<y>> } /* z */ 1.5 }".into()),
        (Format::Gml, "Creator \"x\" graph [ directed 1 # c\n node [ id 1 label \"&auml;\" g [ x 1 ] ] edge [ source 1 target 01 value 2.5 ] ]".into()),
        (Format::Pajek, "*Vertices 3 1\n1 \"a b\"\n2 c\n*Arcs :1\n1 2 .5\n*Edgeslist\n1 2 -3\n*Matrix\n0 2\n".into()),
        (Format::Gdf, "nodedef>name,label VARCHAR(9)\na,'x,''y'\nedgedef>node1,node2,weight DOUBLE default 2,directed\na,\"a\",,true\n".into()),
        (Format::Sif, "a\tpp\tb c\té\r\nd\n7\tpd\ta\n".into()),
        (Format::GraphMl, r#"<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key><graph edgedefault="directed"><node id="a&amp;"><graph><node id="b"/></graph></node><edge source="a&amp;" target="b" directed="false"><data key="w">.5</data></edge></graph></graphml>"#.into()),
        (Format::Gexf, r#"<gexf><graph defaultedgetype="directed"><nodes><node id="1" label="é"/><node id="2"/></nodes><edges><edge source="1" target="2" weight="3" type="mutual"/></edges></graph></gexf>"#.into()),
        (Format::NodeLink, r#"{"directed":true,"nodes":[{"id":"a"},{"id":[1,2]}],"links":[{"source":"a","target":[1,2],"weight":1e3}]}"#.into()),
        (Format::JsonLines, "{\"src\":1,\"dst\":\"b\",\"w\":2}\n{\"dst\":1,\"src\":\"b\"}\n".into()),
        (Format::Bv, b"nodes=3\narcs=5\nwindowsize=1\nminintervallength=2\n\0\x25\x53\x53\x80".into()),
        (Format::Badj, words(&[2, 0, 3, 0, 2, 0, 1, 1, 0])),
        (Format::BadjBlk, words(&[2, 0, 3, 0, 1, 0, 36, 0, 0, 2, 0, 1, 1, 0, u32::MAX])),
    ]
}

fn graphar_sample() -> Vec<u8> {
    let parts: [&[u8]; 7] = [
        b"name: g\nvertices: [v.vertex.yml]\nedges: [e.edge.yml]\nversion: gar/v1\n",
        b"type: v\nchunk_size: 4\nprefix: v/\nproperty_groups:\n- file_type: csv\n  properties:\n  - {name: id, data_type: int64, is_primary: true}\nversion: gar/v1\n",
        b"src_type: v\nedge_type: e\ndst_type: v\nchunk_size: 4\nsrc_chunk_size: 4\ndst_chunk_size: 4\ndirected: true\nprefix: e/\nadj_lists:\n- {ordered: true, aligned_by: src, file_type: json}\nversion: gar/v1\n",
        &2u64.to_le_bytes(),
        b"_graphArVertexIndex,id\n0,7\n1,9\n",
        &1u64.to_le_bytes(),
        b"{\"_graphArSrcIndex\":0,\"_graphArDstIndex\":1}\n",
    ];
    parts.join(&0xff)
}

fn damage(sample: &[u8], rng: &mut Rng) -> Vec<u8> {
    const PIECES: [&[u8]; 12] = [
        b"\"",
        b"\n",
        b"\r",
        b"\t",
        b",",
        b" ",
        b"#",
        b"{",
        b"\0",
        b"\xe9",
        b"-",
        b"99999999999999999999",
    ];
    let mut bytes = sample.to_vec();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..=bytes.len());
        let end = bytes.len().min(at + rng.usize(..6));
        match rng.u8(..4) {
            0 => drop(bytes.splice(at..end, [rng.u8(..)])),
            1 => drop(bytes.splice(at..at, PIECES[rng.usize(..PIECES.len())].iter().copied())),
            2 => bytes.extend_from_within(at..),
            _ => drop(bytes.drain(at..end)),
        }
    }
    bytes
}

/// Also leaves the samples in the folder `DGRAPH_FUZZ_SEEDS`, as a start for the real fuzzer.
#[test]
fn damaged_files_are_read_or_refused_without_a_panic() {
    let mut rng = Rng::with_seed(1);
    for (at, (format, sample)) in
        samples().into_iter().chain([(Format::GraphAr, graphar_sample())]).enumerate()
    {
        if let Some(dir) = std::env::var_os("DGRAPH_FUZZ_SEEDS") {
            std::fs::write(std::path::Path::new(&dir).join(format!("{format}-{at}")), &sample)
                .unwrap();
        }
        let read = |bytes: &[u8]| match format {
            Format::GraphAr => harness::graphar(bytes),
            Format::Bv => harness::bv(bytes),
            _ => [None, Some(format)].map(|format| harness::parse(bytes, format))[1],
        };
        assert!(read(&sample), "{format}");
        let runs = if format == Format::GraphAr { 150 } else { 1500 };
        assert!((0..runs).filter(|_| !read(&damage(&sample, &mut rng))).count() > 0, "{format}");
    }
}

#[test]
fn a_store_with_mended_checksums_causes_no_panic() {
    assert!(harness::store(&[]));
    let mut rng = Rng::with_seed(2);
    let mut edits = || (0..4 * rng.usize(1..4)).map(|_| rng.u8(..)).collect::<Vec<_>>();
    assert!((0..500).filter(|_| !harness::store(&edits())).count() > 250);
}
