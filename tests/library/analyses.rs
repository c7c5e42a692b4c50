//! What all algorithms with one method share: progress, cancellation, paging and their workers.

use dgraph_apps::{
    Betweenness, Closeness, Clustering, Communities, Cycles, Error, Hits, Katz, LongestPath, Order,
    Reach, Result, Triangles,
};
use dgraph_core::{CancelToken, Executor, Flow};

use crate::graphs::case;

/// Each gives its values as text.
fn analyses() -> Vec<fn(&Executor<'_>) -> Result<String>> {
    macro_rules! all {
        ($($app:expr),*) => { vec![$(|it| Ok(format!("{:.6?}", $app.run(it)?.values()))),*] };
    }
    all![
        Cycles::new(),
        Order::new().flow(Flow::Backward),
        Reach::new(),
        Reach::new().approximate(true),
        LongestPath::new().condense(true),
        Katz::new(),
        Hits::new(),
        Betweenness::new().samples(3),
        Closeness::new().samples(70),
        Triangles::new(),
        Clustering::new(),
        Communities::leiden().seed(1).iterations(1),
        Communities::label_propagation().iterations(2)
    ]
}

#[test]
fn each_reports_progress_and_stops_when_that_cancels_it() {
    for (at, run) in analyses().into_iter().enumerate() {
        let (token, executor) = (CancelToken::new(), case("giant").executor());
        let executor = executor.cancel_with(token.clone()).on_progress(move |_| token.cancel());
        assert!(matches!(run(&executor), Err(Error::Core(dgraph_core::Error::Cancelled))), "{at}");
    }
}

#[test]
fn each_gives_the_same_values_while_its_lists_are_paged() {
    let (free, mut paged) = (case("hub"), case("hub").shape.clone().build());
    paged.graph.store_mut().starve();
    for (at, run) in analyses().into_iter().enumerate() {
        assert!(run(&free.executor()).unwrap() == run(&paged.executor()).unwrap(), "{at}");
    }
}

#[test]
fn workers_and_their_rows_keep_to_the_budget() {
    let mut case = case("path").shape.clone().build();
    case.graph = case.graph.with_memory(10 << 20);
    let outcome = case.executor().threads(5).session(|session| {
        let mut workers = session.workers(9, || session.graph().reserve(3 << 20))?;
        let rows = workers.rows("", 700, |_, row, all| all.extend(0..row as u16))?;
        assert!((0..700).all(|row| rows.get(row).iter().copied().eq(0..row as u16)));
        let refused = workers.rows("", 700, |_, _, all| all.extend([0u8; 4096])).map(drop);
        Ok::<_, dgraph_core::Error>((workers.into_iter().count(), refused))
    });
    let (count, Err(dgraph_core::Error::Memory { needed, .. })) = outcome.unwrap() else {
        panic!()
    };
    assert!(count == 3 && needed > (9 << 20) + 700 * 4096);
}
