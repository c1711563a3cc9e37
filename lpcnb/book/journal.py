"""A second record of the claims that a kernel judged, which no cell can capture or clear.

Set against the outputs it shows claims that were hidden; against the source, claims never reached.
"""

import ast
import inspect
import json
import linecache
import os
import re
from collections import Counter
from pathlib import Path

JOURNAL = "LPCNB_JOURNAL"
"""Set by the chapter runner, to the folder that takes the journal."""

FILE = "claims.jsonl"
JUDGES = ("check", "result", "paper", "table")


def enter(record: dict) -> None:
    """Note a claim, and the cell and line from which it was made."""
    if not (folder := os.environ.get(JOURNAL)):
        return
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    assert frame is not None
    cell = "".join(linecache.getlines(frame.f_code.co_filename)).rstrip()
    entry = {"name": record["name"], "cell": cell, "line": frame.f_lineno}
    with open(Path(folder) / FILE, "a", encoding="utf-8") as file:
        print(json.dumps(entry), file=file)


def read(folder: Path) -> list[dict]:
    path = folder / FILE
    return list(map(json.loads, path.read_bytes().splitlines())) if path.exists() else []


def hidden(judged: list[dict], shown: list[dict]) -> list[str]:
    """Return a message for each claim that was judged, but is not among the outputs."""
    missing = Counter(entry["name"] for entry in judged) - Counter(c["name"] for c in shown)
    return [f"hides its claim {name!r}: a cell captures or clears its output" for name in missing]


def unjudged(judged: list[dict], cells: list[str]) -> list[str]:
    """Return a message for each call in the source that should have judged a claim, and did not."""
    from IPython.core.inputtransformer2 import TransformerManager

    owners = {"claims", *re.findall(r"(\w+) *= *(?:\w+\.)*Claims\(", "\n".join(cells))}
    judge = re.compile(rf"\b({'|'.join(owners)})\.({'|'.join(JUDGES)})\b")
    messages = []
    for source in filter(judge.search, cells):
        cell = TransformerManager().transform_cell(source).rstrip()
        lines = {entry["line"] for entry in judged if entry["cell"] == cell}
        try:
            calls = [node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Call)]
        except SyntaxError:
            messages.append(f"never judged the claims of a cell that is not Python: {source:.60}")
            continue
        for call in calls:
            called = ast.unparse(call.func)
            if judge.fullmatch(called) and lines.isdisjoint(
                range(call.lineno, (call.func.end_lineno or 0) + 1)
            ):
                messages.append(f"never judged its claim {ast.unparse(call):.70}")
            elif called.startswith("get_ipython().") and judge.search(ast.unparse(call)):
                messages.append(f"makes a claim under a magic, which can lose it: {source:.60}")
    return messages
