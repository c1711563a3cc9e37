"""What a chapter asserts: checked as it runs, shown on its page, collected in the ledger.

Each call displays one output whose metadata holds a record. The executed notebook is therefore
the only thing that passes from a chapter to the site.
"""

import math
import os
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from lpcnb.book import journal
from lpcnb.book.cards import DISAGREEMENTS, apart, card_html, card_text, digits

RECORD = "lpcnb"
"""The key of a record in an output's metadata."""

COLLECT_FAILURES = "LPCNB_COLLECT_FAILURES"
"""Set by the chapter runner, which reports all failed claims at the end instead of the first."""

VERDICTS = ("reproduced", "improved", "differs", "misprint", "not comparable")

FALSE_ALARM = 1e-6
"""The chance that sampling error alone fails one statistical guard."""


def sigmas(count: int = 1, dof: float | None = None) -> float:
    """Return how many standard errors the largest of `count` deviations may reach.

    Chance exceeds it once in a million builds at most. It is 4.9 for one Gaussian deviation, and
    follows Student's t if the error is itself estimated with `dof` degrees of freedom.
    """
    from scipy.special import ndtri, stdtrit

    if not (count >= 1 and (dof is None or dof >= 1)):
        raise ValueError(f"count and dof must be at least 1, not {count} and {dof}")
    tail = FALSE_ALARM / (2 * count)
    return -float(ndtri(tail) if dof is None else stdtrit(dof, tail))


class ClaimError(AssertionError):
    """A claim does not hold."""


class Claims:
    """The checks, quoted values and figures of one chapter.

    Parameters
    ----------
    chapter : str
        The chapter's file name, without folder or suffix.
    paper_setting : bool
        Whether the parameters are those for which the chapter's results were stated: the paper's,
        or the defaults where the paper has none. If not, `result` and `paper` show their values as
        "not applicable" and cannot fail; `check` is enforced regardless.
    """

    def __init__(self, chapter: str, paper_setting: bool = True) -> None:
        self.chapter = chapter
        self.paper_setting = bool(paper_setting)

    def check(
        self,
        name: str,
        statement: str,
        value: Any,
        *,
        near: float | None = None,
        within: float | None = None,
        above: float | None = None,
        below: float | None = None,
        error: float | None = None,
        dof: float | None = None,
    ) -> None:
        """Assert something that holds for any parameters.

        Parameters
        ----------
        name : str
            Unique in the chapter. The prose can quote the value under this name.
        statement : str
            One sentence of plain text.
        value : bool or float
            A truth value, or a number to compare.
        near, within : float, optional
            Require ``abs(value - near) <= within``.
        above, below : float, optional
            Require ``above < value`` and ``value < below``.
        error, dof : float, optional
            The standard error of the comparison, and its degrees of freedom if it is estimated from
            few samples. `sigmas` errors are added to `within`, and allowed beyond a bound.
        """
        self._own("check", name, statement, value, near, within, above, below, error, dof)

    def result(
        self,
        name: str,
        statement: str,
        value: Any,
        *,
        near: float | None = None,
        within: float | None = None,
        above: float | None = None,
        below: float | None = None,
        error: float | None = None,
        dof: float | None = None,
    ) -> None:
        """Assert a finding of this book that holds for the default parameters. See `check`."""
        self._own("result", name, statement, value, near, within, above, below, error, dof)

    def paper(
        self,
        name: str,
        statement: str,
        value: Any,
        printed: str | None = None,
        *,
        source: str,
        within: float | None = None,
        verdict: str = "reproduced",
        ours: str | None = None,
        holds: Any = None,
        rival: float | None = None,
        note: str = "",
        above: float | None = None,
        below: float | None = None,
        error: float | None = None,
        dof: float | None = None,
        found: str = "",
        headline: bool = False,
        measure: str = "",
    ) -> None:
        """Judge a statement of the paper, and enter it in the ledger.

        Parameters
        ----------
        name, statement : str
            As in `check`. The statement is the paper's, in our words; ``{}`` stands for `printed`.
        value : bool or float
            Our number, or whether the paper's statement is true of our results.
        printed : str, optional
            The paper's number as printed, such as ``"0.6560"``. None for a qualitative statement.
        source : str
            Where the paper says it, such as ``"Sec. III B"`` or ``"Fig. S2"``.
        within : float, optional
            The tolerance. By default one unit of the last printed digit, or zero for an integer.
        verdict : {"reproduced", "improved", "differs", "misprint", "not comparable"}
            "reproduced" fails unless we agree, the next three fail if we do, and "improved" fails
            unless our value is the lower. All but the first need `found` or a note.
        ours : str, optional
            A guard: our value must stay within one unit of this number's last digit.
        holds : bool, optional
            A guard: this condition must be true. A number needs a guard unless it reproduces a
            printed one.
        rival : float, optional
            For "improved" where nothing is printed: our value for the state the paper describes.
        note : str
            What the verdict means, in a sentence or two.
        above, below : float, optional
            A guard, as in `check`.
        error, dof : float, optional
            As in `check`. The allowance is added to the tolerance and to each numerical guard.
        found : str
            What we found, in one sentence. It leads the card of a verdict that disagrees.
        headline : bool
            Whether this is one of the few differences with which the ledger opens.
        measure : str
            What `value` is, such as ``"largest |S|"``. It labels the number in the evidence. A last
            sentence of `statement` in parentheses is taken as this.
        """
        where = f"claim {name!r} of chapter {self.chapter!r}"
        value = _plain(value, where)
        if verdict not in VERDICTS:
            raise ValueError(f"{where}: the verdict must be one of {VERDICTS}, not {verdict!r}")
        if verdict != "reproduced" and not (note or found):
            raise ValueError(f"{where}: the verdict {verdict!r} needs a note that explains it")
        if aside := re.fullmatch(r"(.+\.) \((.+)\.\)", statement):
            statement, measure = aside[1], measure or aside[2]
        allowance = _allowance(error, dof, where)
        bounds, margins = _bounds(value, above, below, allowance, where)

        number = tolerance = None
        agrees: bool | None = None
        if isinstance(value, bool):
            if printed is not None or ours is not None or bounds or error is not None:
                raise ValueError(f"{where}: a truth value cannot be compared with a number")
            agrees = value
        else:
            if printed is not None:
                number, tolerance = _read_number(printed, value, within, where)
                tolerance += allowance
                agrees = _is_near(value, number, tolerance)
                if verdict == "reproduced":
                    margins |= _edges("the paper's", value, number, tolerance)
                elif verdict in DISAGREEMENTS:
                    margins["distance from the paper's"] = abs(value - number) - tolerance
                statement = statement.replace("{}", printed.replace("-", "−"))
            guarded = ours is not None or holds is not None or bounds
            if not guarded and (verdict != "reproduced" or printed is None):
                raise ValueError(f"{where}: guard the verdict with ours=, holds=, above= or below=")
        if ours is not None:
            pinned, unit = _read_number(ours, value, None, where)
            margins |= _edges("our", value, pinned, unit + allowance)
            bounds[f"{ours} ± {unit + allowance:.2g}"] = _is_near(value, pinned, unit + allowance)

        faults = [f"it should be {wanted}" for wanted, met in bounds.items() if not met]
        must_agree = verdict == "reproduced" or (verdict == "not comparable" and printed is None)
        if must_agree and agrees is False:
            faults.append("it does not agree with the paper")
        if verdict in DISAGREEMENTS and agrees:
            faults.append(f"it agrees with the paper, so the verdict {verdict!r} is wrong")
        if verdict == "improved":
            to_beat = number if rival is None else _plain(rival, where)
            if to_beat is None or isinstance(value, bool):
                raise ValueError(f"{where}: 'improved' needs a number, and printed or rival=")
            margins["lead"] = to_beat - value - allowance
            if not margins["lead"] > 0:
                faults.append(f"it is not lower than {to_beat}")
        if holds is not None and not _truth(holds, where):
            faults.append("its guard no longer holds")

        tolerance = None if verdict == "not comparable" else tolerance  # only its guards bind
        details = {"source": source, "printed": printed, "paper": number, "tolerance": tolerance}
        details |= {"note": note, "found": found, "headline": bool(headline)}
        details |= {"verdict": verdict, "expected": " and ".join(bounds), "measure": measure}
        details["error"] = None if error is None else _plain(error, where)
        self._claim("paper", name, statement, value, faults, margins, **details)

    def table(self, rows: Iterable[Sequence], kind: str = "paper", **shared: Any) -> None:
        """Make several claims of one kind.

        Parameters
        ----------
        rows : iterable of tuple
            ``(name, statement, value)``, or for the paper ``(name, statement, value, printed)``.
            A row may end in a dict of its own options, which override the shared ones.
        kind : {"paper", "check", "result"}
            The method that judges each row.
        **shared
            Options for every row, such as ``source=`` or ``below=``.
        """
        if kind not in ("paper", "check", "result"):
            raise ValueError(f"kind must be 'paper', 'check' or 'result', not {kind!r}")
        rows = list(rows)
        if not rows:
            raise ValueError(f"a table of claims of chapter {self.chapter!r} has no rows")
        for row in rows:
            *fields, own = row if isinstance(row[-1], dict) else (*row, {})
            if not 3 <= len(fields) <= 3 + (kind == "paper"):
                raise ValueError(f"the row {row[0]!r} needs a name, a statement and a value")
            getattr(self, kind)(*fields, **shared | own)

    def quote(self, **values: Any) -> None:
        """Offer numbers or strings to the prose, which inserts them with ``glue:text``."""
        plain = {
            name: value if isinstance(value, str) else _plain(value, f"quoted value {name!r}")
            for name, value in values.items()
        }
        text = ", ".join(
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in plain.items()
        )
        _show(
            {"text/plain": text},
            {"kind": "quote", "values": {k: repr(v) for k, v in plain.items()}},
        )

    def figure(
        self, name: str, figure: Any, paper: str | Sequence[str] = (), made: str = ""
    ) -> None:
        """Show a Matplotlib figure, which the page places with ``glue:figure``.

        Parameters
        ----------
        name : str
            The figure's label, ``fig-CHAPTER-what``.
        figure : matplotlib.figure.Figure
            It is closed afterwards.
        paper : str or sequence of str
            The figures or panels of the paper that it redraws, such as ``["1b", "S3"]``.
        made : str
            How they were redrawn, such as ``"by the paper's method"`` or ``"by our solver"``.
        """
        import matplotlib.pyplot as plt
        from IPython.core.formatters import format_display_data

        panels = [paper] if isinstance(paper, str) else list(paper)
        for panel in panels:
            if not re.fullmatch(r"S?[1-9][a-z]*", panel):
                raise ValueError(f"figure {name!r}: write the paper's {panel!r} like '4' or 'S3ab'")
        data, metadata = format_display_data(figure)
        plt.close(figure)
        _show(data, {"kind": "figure", "name": name, "paper": panels, "made": made}, metadata)

    def _own(
        self,
        kind: str,
        name: str,
        statement: str,
        value: Any,
        near: float | None,
        within: float | None,
        above: float | None,
        below: float | None,
        error: float | None,
        dof: float | None,
    ) -> None:
        where = f"claim {name!r} of chapter {self.chapter!r}"
        value = _plain(value, where)
        allowance = _allowance(error, dof, where)
        within = None if within is None else float(_plain(within, where))
        if near is not None and error is not None:
            within = (within or 0.0) + allowance
        if (near is None) != (within is None):
            raise ValueError(f"{where}: near= goes together with within= or error=")
        conditions, margins = _bounds(value, above, below, allowance, where)
        if near is not None and within is not None:
            near = float(_plain(near, where))
            wanted = f"{digits(near, within)} ± {within:.2g}"
            conditions = {wanted: _is_near(value, near, within)} | conditions
            margins |= _edges("the", value, near, within)
        if isinstance(value, bool) == bool(conditions):
            raise ValueError(f"{where}: give a truth value, or a number with near=, above=, below=")

        faults = [f"it should be {wanted}" for wanted, met in conditions.items() if not met]
        if value is False:
            faults.append("it should be true")
        details = {"expected": " and ".join(conditions), "tolerance": within}
        self._claim(kind, name, statement, value, faults, margins, **details)

    def _claim(
        self,
        kind: str,
        name: str,
        statement: str,
        value: float,
        faults: list[str],
        margins: dict[str, float],
        **details: Any,
    ) -> None:
        if not re.fullmatch(r"[\w.-]+", name):
            raise ValueError(f"the claim name {name!r} may hold letters, digits, '_', '.' and '-'")
        if re.search(r"[$\\]", statement + details.get("note", "") + details.get("found", "")):
            raise ValueError(f"claim {name!r}: write statements and notes in plain text, not TeX")
        finite = math.isfinite(value)
        if not finite:
            faults = ["it is not a finite number"]

        status = "failed" if faults else "passed"
        if kind != "check" and not self.paper_setting:
            status = "skipped"
        record = {"kind": kind, "name": name, "statement": statement, "status": status, **details}
        record["computed"] = value if finite else str(value)  # JSON has no NaN
        record["margins"] = {side: room for side, room in margins.items() if math.isfinite(room)}
        if status == "failed":
            printed = f" (paper: {details['printed']})" if details.get("printed") else ""
            record["failure"] = (
                f"claim {name!r} of chapter {self.chapter!r} failed: {statement} "
                f"Computed {value}{printed}, but {' and '.join(faults)}."
            )
        journal.enter(record)
        _show({"text/html": card_html(record), "text/plain": card_text(record)}, record)
        if status == "failed" and not os.environ.get(COLLECT_FAILURES):
            raise ClaimError(record["failure"])


def _show(data: dict, record: dict, metadata: dict | None = None) -> None:
    from IPython.display import display

    display(data, raw=True, metadata={**(metadata or {}), RECORD: record})


def _plain(value: Any, where: str) -> Any:
    """Return a NumPy or Python scalar as a bool, int or float."""
    array = np.ma.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf" or np.ma.is_masked(array):
        raise ValueError(f"{where}: expected one number or truth value, got {value!r}")
    return array.item()


def _truth(condition: Any, where: str) -> bool:
    condition = _plain(condition, where)
    if not isinstance(condition, bool):
        raise ValueError(f"{where}: holds= takes a truth value, got {condition!r}")
    return condition


def _allowance(error: float | None, dof: float | None, where: str) -> float:
    if error is None:
        if dof is not None:
            raise ValueError(f"{where}: dof= goes together with error=")
        return 0.0
    if not 0 <= (error := _plain(error, where)) < math.inf:
        raise ValueError(f"{where}: error= must be finite and not negative, got {error}")
    return sigmas(dof=dof) * error


def _bounds(
    value: float, above: float | None, below: float | None, allowance: float, where: str
) -> tuple[dict[str, bool], dict[str, float]]:
    """Return each bound in words with whether it is met, and the margin by which it is."""
    slack = f" (allowing {allowance:.2g} for sampling)" if allowance else ""
    met, margins = {}, {}
    for side, bound, sign in ("above", above, 1), ("below", below, -1):
        if bound is not None:
            margins[side] = sign * (value - _plain(bound, where)) + allowance
            met[f"{side} {apart(bound, f'{bound:.6g}', value)}{slack}"] = margins[side] > 0
    return met, margins


def _edges(whose: str, value: float, target: float, tolerance: float) -> dict[str, float]:
    """Return the margins of a value to the two ends of an interval."""
    offset = value - target
    return {f"{whose} lower edge": tolerance + offset, f"{whose} upper edge": tolerance - offset}


def _read_number(text: str, value: float, within: float | None, where: str) -> tuple[float, float]:
    """Return a printed number and the tolerance that its digits imply."""
    try:
        number = Decimal(text.replace("−", "-"))
    except (AttributeError, InvalidOperation):
        raise ValueError(f"{where}: give {text!r} as a string of digits, like '0.6560'") from None
    if within is not None:
        return float(number), float(_plain(within, where))
    if "." in text:
        return float(number), 10.0 ** int(number.as_tuple().exponent)
    if isinstance(value, int):
        return float(number), 0.0
    raise ValueError(f"{where}: {text!r} has no decimals to set a tolerance; give within=")


def _is_near(value: float, target: float, tolerance: float) -> bool:
    return bool(abs(value - target) <= tolerance * (1 + 1e-9))
