"""Every kind of claim can fail, and says why."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpcnb.book import Claims, sigmas
from lpcnb.book.cards import answer, card_html, evidence
from lpcnb.book.claims import COLLECT_FAILURES, ClaimError


@pytest.fixture
def shown(monkeypatch):
    """The records that a test displays."""
    records = []
    monkeypatch.delenv(COLLECT_FAILURES, raising=False)
    monkeypatch.setattr("lpcnb.book.claims._show", lambda data, record: records.append(record))
    return records


@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-7, 1e-13])
def test_a_card_shows_the_digits_that_decide(shown, seed, gap):
    for value in np.random.default_rng(seed).uniform(-100, 100, 50):
        Claims("chapter").check("name", "Near.", value, above=value - gap, below=value + 3 * gap)
        numbers = re.findall(r"-?\d[\d.e-]*", evidence(shown[-1]).replace("−", "-"))
        computed, above, below = map(float, numbers)
        assert above < computed < below
    Claims("chapter").check("name", "Far.", 1 / 3, above=0.1)
    assert evidence(shown[-1]) == "computed 0.33333 · required above 0.1"


def judge(value, printed=None, paper_setting=True, **options):
    claims = Claims("chapter", paper_setting)
    claims.paper("name", "A statement.", value, printed, source="Fig. 1", note="Why.", **options)


@pytest.mark.parametrize(
    ("good", "bad", "options"),
    [
        (np.True_, np.False_, {}),
        (1.05, 1.2, {"near": 1, "within": 0.1}),
        (0.5, 0.0, {"above": 0, "below": 1}),
        (0.5, 1.0, {"above": 0, "below": 1}),
        (1.48, 1.5, {"near": 1, "error": 0.1}),
        (1.58, 1.6, {"near": 1, "within": 0.1, "error": 0.1}),
        (2.0, 2.1, {"near": 1, "error": 0.1, "dof": 10}),
        (1.48, 1.5, {"below": 1, "error": 0.1}),
        (0.52, 0.5, {"above": 1, "error": 0.1}),
        (0.0, np.nan, {"below": 1}),
        (0.0, -np.inf, {"below": 1}),
    ],
)
@pytest.mark.parametrize("kind", ["check", "result"])
def test_own_claims(shown, kind, good, bad, options):
    claim = getattr(Claims("energy"), kind)
    claim("sum", "It adds up.", good, **options)
    with pytest.raises(ClaimError, match="claim 'sum' of chapter 'energy'"):
        claim("sum", "It adds up.", bad, **options)
    assert [record["status"] for record in shown] == ["passed", "failed"]
    json.dumps(shown, allow_nan=False)


@pytest.mark.parametrize(
    ("printed", "options", "good", "bad"),
    [
        ("0.6560", {}, 0.65609, 0.65611),
        ("−1.12", {}, -1.119, 1.119),
        ("1.5e-3", {}, 1.59e-3, 1.61e-3),
        ("19", {}, np.int64(19), 18),
        ("24", {"within": 2}, 25.5, 26.5),
        ("1.0", {"error": 0.1}, 1.58, 1.6),
        ("1.0", {"verdict": "misprint", "ours": "2.0", "error": 0.1}, 2.58, 2.6),
        ("1.0", {"verdict": "misprint", "holds": True}, 2.0, 1.0),
        (None, {"above": 0.8}, 0.9, 0.7),
        (None, {}, True, False),
        (None, {"verdict": "differs"}, False, True),
        (None, {"verdict": "not comparable"}, True, False),
        ("0.8449", {"verdict": "differs", "ours": "0.8489"}, 0.84893, 0.8492),
        ("0.8449", {"verdict": "differs", "holds": True}, 0.8489, 0.8449),
        ("75.90", {"verdict": "improved", "holds": True}, 75.86, 75.895),
        ("75.90", {"verdict": "improved", "holds": True}, 75.86, 75.95),
        (None, {"verdict": "improved", "holds": True, "rival": 75.9}, 75.86, 75.95),
        ("10.85", {"verdict": "not comparable", "ours": "10.8"}, 10.85, 11.0),
    ],
)
def test_every_verdict_is_guarded(shown, printed, options, good, bad):
    judge(good, printed, **options)
    with pytest.raises(ClaimError):
        judge(bad, printed, **options)


@pytest.mark.parametrize("verdict", ["reproduced", "differs", "not comparable"])
def test_a_false_guard_fails(shown, verdict):
    with pytest.raises(ClaimError, match="guard"):
        judge(1.0, verdict=verdict, holds=False)


@settings(deadline=None, max_examples=50)
@given(st.floats(-100, 100), st.floats(-0.01, 0.01), st.integers(1, 5))
def test_a_number_either_reproduces_or_differs(value, shift, digits):
    passed = 0
    for verdict in ("reproduced", "differs"):
        try:
            judge(value + shift, f"{value:.{digits}f}", verdict=verdict, holds=True)
            passed += 1
        except ClaimError:
            pass
    assert passed == 1


@pytest.mark.parametrize(
    ("value", "printed", "options", "cause"),
    [
        (1.0, 1.0, {}, "string"),
        (1.2, "1", {}, "within="),
        (1.0, None, {}, "guard"),
        (1.0, "2.0", {"verdict": "differs"}, "guard"),
        (1.0, None, {"verdict": "improved", "holds": True}, "rival="),
        (1.0, "1.0", {"verdict": "fine"}, "one of"),
        (1.0, None, {"holds": 0.3}, "truth value"),
        (1.0, "1.0", {"error": np.inf}, "finite"),
        (1.0, "1.0", {"dof": 3}, "error="),
        (True, "1.0", {}, "truth value"),
        ([1.0, 2.0], "1.0", {}, "one number"),
    ],
)
def test_a_claim_that_could_not_fail_is_refused(shown, value, printed, options, cause):
    with pytest.raises(ValueError, match=cause):
        judge(value, printed, **options)


def test_sigmas_give_one_false_alarm_in_a_million():
    from scipy import stats

    assert 2 * stats.norm.sf(sigmas()) == pytest.approx(1e-6)
    assert 2 * 50 * stats.t.sf(sigmas(50, dof=7), 7) == pytest.approx(1e-6)


def test_a_table_shares_options_and_fills_in_the_printed_number(shown):
    rows = [("a", "S = {}.", -1.16, "-1.16"), ("b", "True.", True, {"source": "Fig. 2"})]
    Claims("chapter").table(rows, source="Fig. 1")
    assert [(r["statement"], r["source"]) for r in shown] == [
        ("S = −1.16.", "Fig. 1"),
        ("True.", "Fig. 2"),
    ]
    with pytest.raises(ClaimError, match="'d'"):
        Claims("chapter").table([("c", "Small.", 0.1), ("d", "Small.", 2.0)], "check", below=1)


def test_a_claim_shows_the_limits_that_bind_it_and_no_others(shown):
    judge(0.41, "0.30", verdict="not comparable", ours="0.406", error=0.002)
    assert shown[0]["tolerance"] is None
    assert "required 0.406 ± 0.011" in evidence(shown[0])
    assert "tolerance" not in evidence(shown[0])


def test_a_bare_number_is_no_check(shown):
    with pytest.raises(ValueError, match="truth value"):
        Claims("chapter").check("name", "A statement.", 0.3)


def test_other_parameters_suspend_comparisons_but_not_identities(shown):
    claims = Claims("chapter", paper_setting=False)
    judge(2.0, "1.0", paper_setting=False)
    claims.result("finding", "A finding.", False)
    assert all("not applicable" in card_html(record) for record in shown)
    with pytest.raises(ClaimError):
        claims.check("identity", "An identity.", False)


def test_statements_stay_text(shown):
    Claims("chapter").check("name", "<b>column</b> & Q < 1", True)
    assert "&lt;b&gt;column&lt;/b&gt; &amp; Q &lt; 1" in card_html(shown[0])


@pytest.mark.parametrize(
    ("value", "printed", "options", "ours"),
    [
        (72.87404, "72.8740", {}, "72.8740"),
        (0.32412, "0.3", {}, "0.32"),
        (10.85218, "10.8539", {"error": 0.016}, "10.85"),
        (-26.43, "−24", {"error": 1.2, "within": 1}, "-26"),
        (-1e-9, "0.00", {}, "0.00"),
        (19, "19", {}, "19"),
        (9.993671, None, {"above": 9}, ""),
        (True, None, {}, ""),
    ],
)
def test_the_ledger_answers_only_a_printed_number(shown, value, printed, options, ours):
    judge(value, printed, **options)
    assert answer(shown[0]) == ours


@pytest.mark.parametrize(
    ("statement", "options"),
    [("S stays (near) 0.", {"measure": "Largest |S|"}), ("S stays (near) 0. (Largest |S|.)", {})],
)
def test_what_a_number_measures_is_left_to_the_evidence(shown, statement, options):
    Claims("chapter").paper("name", statement, 0.25, source="Fig. 1", below=1, **options)
    assert shown[0]["statement"] == "S stays (near) 0."
    assert evidence(shown[0]) == "Largest |S|: 0.25 · required below 1 · Fig. 1"
