"""What NetworkX learns of the backend `dgraph` as it is imported. This imports nothing itself."""

FUNCTIONS = [
    "ancestors",
    "betweenness_centrality",
    "closeness_centrality",
    "connected_components",
    "core_number",
    "descendants",
    "harmonic_centrality",
    "hits",
    "is_connected",
    "is_strongly_connected",
    "is_weakly_connected",
    "katz_centrality",
    "leiden_communities",
    "multi_source_dijkstra_path_length",
    "number_connected_components",
    "number_strongly_connected_components",
    "number_weakly_connected_components",
    "pagerank",
    "single_source_bellman_ford_path_length",
    "single_source_dijkstra_path_length",
    "single_source_shortest_path_length",
    "single_target_shortest_path_length",
    "strongly_connected_components",
    "triangles",
    "weakly_connected_components",
]


def get_info() -> dict[str, object]:
    return {
        "backend_name": "dgraph",
        "project": "dgraph-scc",
        "package": "dgraph_scc",
        "short_summary": "Parallel analytics on large directed graphs, in Rust.",
        "functions": {name: {} for name in FUNCTIONS},
    }
