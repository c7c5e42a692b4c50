"""Short tables, for a terminal and for a notebook."""

from collections.abc import Sequence


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def as_text(caption: str, rows: Sequence[Sequence[object]]) -> str:
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join([caption, *lines])


def as_html(caption: str, rows: Sequence[Sequence[object]]) -> str:
    """The first of `rows` is the header."""
    from html import escape

    def line(row: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_cell(it))}</{tag}>" for it in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    head = f"<caption>{escape(caption)}</caption><thead>{line(rows[0], 'th')}</thead>"
    return f"<table>{head}<tbody>{body}</tbody></table>"
