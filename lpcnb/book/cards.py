"""How a claim looks. Styles are inline and translucent, to suit any notebook and either theme."""

import math
import re
from collections import Counter
from decimal import Decimal
from html import escape

DISAGREEMENTS = ("improved", "differs", "misprint")

COLOURS = {
    "checked": "0, 158, 115",
    "our result": "0, 158, 115",
    "reproduced": "0, 158, 115",
    "improved": "0, 130, 210",
    "differs": "230, 159, 0",
    "misprint": "204, 121, 167",
    "not comparable": "140, 140, 140",
    "not applicable": "140, 140, 140",
    "failed": "220, 50, 30",
}


def label(record: dict) -> str:
    """Return the word on a claim's badge."""
    if record["status"] != "passed":
        return "failed" if record["status"] == "failed" else "not applicable"
    return record.get("verdict") or {"check": "checked", "result": "our result"}[record["kind"]]


def badge_html(word: str) -> str:
    """Return a coloured badge; the word carries the meaning, not the colour."""
    style = (
        f"background: rgba({COLOURS[word]}, 0.25); border-radius: 0.3em; padding: 0.1em 0.5em; "
        "font-size: 0.85em; font-weight: 600; white-space: nowrap"
    )
    return f'<span style="{style}">{word}</span>'


def evidence(record: dict) -> str:
    """Return the numbers behind a claim, on one line."""
    parts = []
    value, tolerance = record["computed"], record.get("tolerance")
    measure = record.get("measure")
    if not isinstance(value, bool):
        bounds = re.findall(r"(?:above|below) (\S+)", record.get("expected") or "")
        shown = apart(value, digits(value, tolerance), *map(float, bounds))
        parts.append(f"{f'{measure}:' if measure else 'computed'} {shown}")
    elif measure:
        parts.append(measure)
    if record.get("expected") and record["status"] != "skipped":
        parts.append(f"required {record['expected']}")
    if record.get("printed") is not None:
        parts.append(f"paper {record['printed']}")
        if tolerance:
            parts.append(f"tolerance {tolerance:.2g}")
    line = " · ".join(parts).replace(" -", " −").replace("e-0", "e-").replace("e-", "e−")
    return " · ".join(part for part in (line, record.get("source")) if part)


def answer(record: dict) -> str:
    """Return our number beside one that the paper prints, and nothing for a statement in words.

    It has the paper's decimals (two figures at least), but none that sampling error hides.
    """
    value, printed = record["computed"], record["printed"]
    if printed is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    decimals = -int(Decimal(printed.replace("−", "-")).as_tuple().exponent)
    if record["paper"]:
        decimals = max(decimals, _first_decimal(record["paper"]) + 1)
    if record.get("error"):
        decimals = min(decimals, _first_decimal(record["error"]))
    return f"{value:z.{max(decimals, 0)}f}"


def is_quiet(record: dict) -> bool:
    """Return whether a claim may be folded away: it passed, and does not dispute the paper."""
    return record["status"] == "passed" and record.get("verdict") not in DISAGREEMENTS


def finding(record: dict) -> str:
    """Return what we found, for a claim that disputes the paper."""
    return record.get("found") or record["note"]


def card_html(record: dict) -> str:
    """Return a claim as a block of HTML. A disagreement leads with what we found."""
    word, lead = label(record), record["statement"]
    if word in DISAGREEMENTS:
        lead = finding(record)
        lines = [f"The paper: {record['statement']}", record["note"], evidence(record)]
    elif record["status"] == "passed":
        lines = [evidence(record), record.get("found"), record.get("note")]
    else:
        lines = [evidence(record), record.get("failure")]
    small = "".join(
        f'<div style="font-size: 0.88em; opacity: 0.85">{escape(line)}</div>'
        for line in lines
        if line and line != lead
    )
    style = (
        f"border-left: 3px solid rgb({COLOURS[word]}); background: rgba({COLOURS[word]}, 0.06); "
        "padding: 0.35em 0.7em; line-height: 1.45; overflow-wrap: anywhere"
    )
    return (
        f'<div class="claim" id="claim-{record["name"]}" style="{style}">'
        f"{badge_html(word)} {escape(lead)}{small}</div>"
    )


def tally_html(records: list[dict]) -> str:
    """Return the one line that stands for some passed claims."""
    counts = Counter(map(label, records))
    line = f"{len(records)} check{'s' * (len(records) > 1)} passed"
    verdicts = [f"{counts[v]} {v}" for v in ("reproduced", "not comparable") if counts[v]]
    if verdicts:
        line += f" · the paper’s statements: {', '.join(verdicts)}"
    return f'<span style="color: rgb({COLOURS["checked"]})">✓</span> {line}'


def card_text(record: dict) -> str:
    """Return a claim as one line of text."""
    numbers = evidence(record)
    return f"[{label(record)}] {record['statement']}" + (f" ({numbers})" if numbers else "")


def digits(value: float | str, tolerance: float | None = None) -> str:
    """Show one digit more than the tolerance resolves."""
    if not isinstance(value, float):
        return str(value)
    if tolerance and 1e-9 < tolerance <= 1:
        return f"{value:.{_first_decimal(tolerance) + 1}f}"
    return f"{value:.2g}" if abs(value) < 1e-4 else f"{value:.5g}"


def apart(value: float, text: str, *others: float) -> str:
    """Return `text`, or `value` in as many more digits as tell it from each of `others`."""
    for shown in text, *(f"{float(value):.{figures}g}" for figures in range(5, 18)):
        rounding = abs(float(shown) - float(value))
        if all(2 * rounding < abs(float(value) - other) for other in others):
            return shown
    return text


def _first_decimal(number: float) -> int:
    """Return the decimal place of the leading digit: 2 for 0.03, and −1 for 30."""
    return -math.floor(math.log10(abs(number)) + 1e-9)
