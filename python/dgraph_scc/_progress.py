"""The line that shows the progress of long work. The native module draws with it."""

import sys


class Bar:
    def __init__(self) -> None:
        in_notebook = "ipykernel" in sys.modules
        self.is_shown = sys.stderr is not None and (in_notebook or sys.stderr.isatty())
        self.line = ""

    def show(self, stage: str, done: int, total: int | None) -> None:
        share = min(done / total, 1) if total else None
        self.draw(stage if share is None else f"{stage} [{'=' * int(30 * share):30}] {share:.0%}")

    def clear(self) -> None:
        self.draw("")

    def draw(self, line: str) -> None:
        if self.is_shown and line != self.line:
            sys.stderr.write(f"\r{line:{len(self.line)}}" + ("" if line else "\r"))
            sys.stderr.flush()
            self.line = line
