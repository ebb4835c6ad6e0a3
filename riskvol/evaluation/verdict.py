"""A backtest's answer in plain words."""

from riskvol.evaluation.outcome import Outcome

# With fewer expected breaches than this, even a useless VaR is seldom rejected.
_FEWEST_EXPECTED = 2.4


def verdict(ratio: float, expected: float, tests: dict[str, Outcome]) -> str:
    """The joint test decides; its two parts say what is wrong."""
    rate_fault = "too many breaches" if ratio > 1 else "too few breaches"
    faults = {"kupiec": rate_fault, "independence": "breaches cluster"}
    found = [fault for test, fault in faults.items() if tests[test].rejects]
    if tests["joint"].rejects:
        worst = (
            "independence"
            if tests["independence"].statistic > tests["kupiec"].statistic
            else "kupiec"
        )
        return f"fails: {', '.join(found or [faults[worst]])}"
    if expected < _FEWEST_EXPECTED:
        return "too few days to judge"
    return f"passes, but {' and '.join(found)}" if found else "passes"
