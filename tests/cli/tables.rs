//! The roles that the columns of a table get, and the doubts that are spoken.

use crate::inputs::{assert_reads, assert_refused};

#[test]
fn a_table_is_read_as_meant_and_without_a_warning() {
    for (file, text, expected) in [
        ("g.csv", "tripId,EndStation,StartStation,km\n9,b,a,2\n8,c,b,3\n", "a>b:2, b>c:3"),
        (
            "g.csv",
            "start,end,fbus,tbus\n2020-01-02,2020-02-03,5,6\n2021-01-02,2021-03-04,6,7\n",
            "5>6, 6>7",
        ),
        ("g.csv", ",payer,payee\n0,ann,bo\n1,bo,cy\n2,cy,ann\n", "ann>bo, bo>cy, cy>ann"),
        ("g.csv", "no,p,q\n1,x,y\n2,y,z\n3,z,x\n4,x,z\n5,y,x\n", "x>y, y>z, z>x, x>z, y>x"),
        ("g.csv", "from,to,when\n1,2,1999\n2,3,2010\n", "1>2, 2>3"),
        (
            "g.csv",
            "from,to,Type\na,b,Undirected\nb,b,Undirected\nb,c,Directed\n",
            "a>b, b>a, b>b, b>c",
        ),
        ("g.csv --undirected", "from,to,Type\na,b,Undirected\n", "a>b, b>a"),
        ("g.csv --columns from,to", "from,to,Type\na,b,Undirected\n", "a>b"),
        ("g.csv", ":START_ID(A),:END_ID(B)\n1,1\n", "A:1>B:1"),
        ("g.csv", "from,to,cost\n-,-,(EUR)\na,b,2\nSum,,2\n", "a>b:2"),
        ("g.csv", "from,to\n3e+05,1\n", "300000>1"),
        ("g.txt", "\"x\" \"y\"\n\"x\" 0 2.5\n\"y\" 1 0\n", "x>y:2.5, y>x:1"),
        ("g.csv", ",1,5,6\n1,1,0,0\n2,0,1,0\n", "row:1>1, 2>5, 6"),
        ("g.txt", "0 1 0\n0 0 1\n0 0 0\n", "0>1, 1>2"),
        ("g.txt", "4 4\n0 1\n1 2\n2 0\n0 2\n", "0>1, 1>2, 2>0, 0>2, 3"),
        ("g.txt --no-header", "4 4\n0 1\n1 2\n2 0\n0 2\n", "4>4, 0>1, 1>2, 2>0, 0>2"),
        ("g.csv", "from_node_id,to_node_id,from_id\na,b,x\nb,c,y\n", "a>b, b>c"),
        (
            "g.tntp",
            "<LINKS> 2\n\n~\tinit\tterm\tlanes\tlength\t;\n\t1\t2\t4\t6\t;\n\t2\t3\t4\t7\t;\n",
            "1>2:6, 2>3:7",
        ),
        ("g.csv", &("A note\n".repeat(11) + "from,to\na,b\nb,c\n"), "a>b, b>c"),
        ("g.csv", ",oak,sp1,sp2\nbee,1,0,0\nfly,0,0,1\nant,0,1,0\n", "bee>oak, fly>sp2, ant>sp1"),
        ("g.csv", "sender,receiver,subject\na,b,1\nb,c,2\n", "a>b, b>c"),
        ("g.txt", "n1 n2\nn3 n4\n", "n1>n2, n3>n4"),
        ("g.col", "p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", "1>2, 1>2, 2>1, 2>1, 2>3, 3>2"),
        ("g.col", "p edge 2 2\ne 1 2\ne 2 1\n", "1>2, 2>1"),
    ] {
        let outcome = assert_reads(file, text, expected);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

#[test]
fn doubt_is_spoken_with_the_way_to_settle_it() {
    for (text, expected, warning) in [
        ("from,to,p,q\n1,2,3,4\n", "1>2:3", "any of `p`, `q` may be the weight"),
        ("home,away,home_score,away_score\na,b,1,2\n", "a>b:1", "`away_score` may be the weight"),
        ("1::2\n2::3\n3::1\n", "1::2, 2::3, 3::1", "parted by `::`"),
        ("userId,filmId\n1,1\n2,1\n", "1>1, 2>1", "different things"),
        ("a,b,gap,2\na,c,gap,3\n", "a>b, a>c", "column 4 is numeric"),
        ("from,to\n1,2\nNaN,1\n", "1>2, NaN>1", "line 3"),
        ("from,to\n\u{e9},e\u{301}\n", "\u{e9}>e\u{301}", "two Unicode forms"),
    ] {
        assert_reads("g.csv", text, expected).says("warning").says(warning);
    }
    let rows = |row: fn(u32) -> String| (1..=40).map(row).collect::<Vec<_>>();
    let (text, edges) = (rows(|it| format!("1,2,{it},0.5\n")), rows(|it| format!("1>2:{it}")));
    assert_reads("g.csv", text.concat(), &edges.join(", ")).says("counts the rows");
    let text = rows(|it| format!("s{},r,k{},g{}\n", it % 5, it % 4, it % 2)).concat();
    let edges = rows(|it| format!("k{}>g{}", it % 4, it % 2)).join(", ");
    assert_reads("g.csv", format!("eater,site,lev1,lev2\n{text}"), &edges).says("only groups");
    let text = rows(|it| format!("w{it}\tr{}\tw{}\n", it % 2, it + 33)).concat();
    let edges = rows(|it| format!("w{it}>w{}", it + 33)).join(", ");
    assert_reads("g.txt --format edges", text, &edges).says("from column 1 to column 3");
    assert_refused("out.g", "% asym dynamic\n1 2 1 5\n1 2 -1 6\n", "removes an edge");
}

#[test]
fn counts_that_the_sample_allows_must_fit_the_whole_file() {
    let edges: Vec<_> = (0..12_000).map(|it| (it % 500, (it + 1) % 500)).collect();
    let body: String = edges.iter().map(|(from, to)| format!("{from} {to}\n")).collect();
    let items: Vec<_> = edges.iter().map(|(from, to)| format!("{from}>{to}")).collect();
    assert_reads("g.txt", format!("500 12000\n{body}"), &items.join(", ")).says("counts of 500");
    assert_reads("g.txt", format!("500 12001\n{body}"), &(items.join(", ") + ", 500>12001"));
    assert_reads("g.txt", format!("90 12000\n{body}"), &(items.join(", ") + ", 90>12000"))
        .says("--header");
}
