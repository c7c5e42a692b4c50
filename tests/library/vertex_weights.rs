//! Lists of vertices with weights, as people write them.

use dgraph_build::{Builder, Error, InMemory, read_vertex_weights};

const NUMBERS: &[&str] = &["1", "2", "3"];
const NAMES: &[&str] = &["New", "New York", "Paris", "Smith, John", "#rust", "say \"hi\"", "Köln"];

/// The entries as `id=weight`, or the line and the problem.
fn read(ids: &[&str], text: impl AsRef<[u8]>) -> Result<String, (Option<u64>, String)> {
    let (graph, _) = Builder::new().build_with_vertices_into(ids, [(0, 0); 0], InMemory).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let show = |(vertex, weight)| format!("{}={weight}", graph.label(vertex).unwrap());
    match read_vertex_weights(&graph, &file) {
        Ok(entries) => Ok(entries.into_iter().map(show).collect::<Vec<_>>().join(" / ")),
        Err(Error::Input { line, problem, .. }) => Err((line, problem)),
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn ids_and_weights_are_read_as_written() {
    for (ids, text, expected) in [
        (NUMBERS, "1\n\n3 2.5\n", "1=1 / 3=2.5"),
        (
            NUMBERS,
            "\u{feff}# seeds\r\nwho,how much\r\n1,3\r\n2,\r\n3,NA\r\n,\r\n",
            "1=3 / 2=1 / 3=1",
        ),
        (NUMBERS, "id\n2.0\r1,0", "2=1 / 1=0"),
        (NUMBERS, "1 0,5\n2 1,000\n", "1=0.5 / 2=1"),
        (NUMBERS, "1;1,000\n", "1=1"),
        (NUMBERS, "1,\"1,500.5\"\n2|4\n", "1=1500.5 / 2=4"),
        (NAMES, "New York\nNew York 2\nNew 3\n", "New York=1 / New York=2 / New=3"),
        (NAMES, "city\tPageRank\nSmith, John\t2\n", "Smith, John=2"),
        (NAMES, "name,n\nSmith, John,2\n\"say \"\"hi\"\"\",3\n", "Smith, John=2 / say \"hi\"=3"),
        (NAMES, "#comment\n#rust 2\n", "#rust=2"),
    ] {
        assert_eq!(read(ids, text).as_deref(), Ok(expected), "{text:?}");
    }
    assert_eq!(read(NAMES, b"K\xf6ln 2\n").unwrap(), "Köln=2");
    let utf16 = "\u{feff}Köln\t2\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    assert_eq!(read(NAMES, utf16.collect::<Vec<_>>()).unwrap(), "Köln=2");
}

#[test]
fn a_mistyped_id_or_an_unclear_weight_is_refused_with_its_line() {
    for (ids, text, line, cause) in [
        (NAMES, "Nwe York\nParis\n", 1, "`Nwe York`"),
        (NAMES, "New Yrok\nParis 2\n", 1, "`Yrok`"),
        (NAMES, "# seeds\nSmith, Jhon\nParis,2\n", 2, "`Smith, Jhon`"),
        (NAMES, "Pairs,\nParis,\n", 1, "`Pairs,`"),
        (NAMES, "Pairs,NA\nParis,2\n", 1, "`Pairs,NA`"),
        (NUMBERS, "7\n1\n", 1, "`7`"),
        (NUMBERS, "1x y\n1 2\n", 1, "`1x y`"),
        (NUMBERS, "1\nid weight\n", 2, "`id weight`"),
        (NUMBERS, "1\t2\n2\t1,000\n", 2, "`1,000` is not clearly a number"),
        (NUMBERS, "1 0.5\n2 1,000\n", 2, "`1,000` is not clearly a number"),
        (NUMBERS, "1,1,000\n", 1, "`1,1,000`"),
        (NUMBERS, "1 -1\n", 1, "0 or more"),
        (NUMBERS, "1 inf\n", 1, "0 or more"),
    ] {
        let (found, problem) = read(ids, text).unwrap_err();
        assert!(found == Some(line) && problem.contains(cause), "{text:?}: {found:?} {problem}");
    }
    assert!(read(NUMBERS, "id weight\n").unwrap_err().1.contains("lists no vertex"));
}
