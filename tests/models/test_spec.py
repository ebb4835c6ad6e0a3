import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskvol import UsageError
from riskvol.models.specs.registry import MODEL_NAMES, build_model, build_models
from riskvol.models.specs.syntax import parse_spec
from riskvol.portfolio.registry import build_portfolio


@pytest.mark.parametrize(
    "text", [*MODEL_NAMES, "egarch-set(dist=normal)", "EGARCH( p = 2, margin=off )"]
)
def test_the_full_spec_reads_back_as_itself(text):
    spec = build_model(text).spec
    assert build_model(spec).spec == spec


def test_a_parsed_spec_is_changed_and_written_back():
    spec = parse_spec("mine: GJR( p = 2, dist='t', tail=evt )")
    assert spec.with_options(p=1, q=3).text == "gjr(p=1, dist=t, tail=evt, q=3)"
    assert spec.without("p", "tail").labelled_text == "mine: gjr(dist=t)"
    assert parse_spec(spec.labelled_text) == spec


def test_only_the_option_says_that_a_spec_holds_positions():
    assert parse_spec("dcc( allocation = positions )").holds_positions
    assert not parse_spec("allocation=positions: dcc(allocation=equal)").holds_positions


def test_defaults_are_filled_in():
    assert build_model("egarch-set").spec.startswith(
        "egarch-set(max_p=3, max_q=3, dist=t, mean=zero, "
    )
    assert build_model("egarch-set").spec.endswith("weights=gsic, penalty=0.8)")
    assert build_model("egarch(p=2)").spec.startswith(
        "egarch(p=2, o=2, q=1, dist=normal, mean=zero, "
    )


def test_the_label_is_the_spec_as_given_or_the_part_before_the_colon():
    assert [m.label for m in build_models(["gjr(dist=t)", "slow one: ewma(decay=0.97)"])] == [
        "gjr(dist=t)",
        "slow one",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("egrach", "Did you mean 'egarch'"),
        ("ewma-set", "Unknown model"),
        ("egarch(dst=t)", "Did you mean 'dist'"),
        ("egarch(dist=cauchy)", "Unknown dist 'cauchy'"),
        ("garch(o=1)", "Unknown garch option 'o'"),
        ("aparch(p=1, o=2)", "needs p=2"),
        ("garch(lags=2)", "mean=ar"),
        ("set(models=[garch(dist=t)])", "share dist="),
        ("set(models=garch)", "in brackets"),
        ("egarch(p=1.5)", "whole number"),
        ("egarch(p=1, p=2)", "twice"),
        ("garch(1)", r"Write garch\(p,q\)"),
        ("garch(1,1,1)", r"gjr\(p,o,q\)"),
        ("garch(1.5, 1)", "whole number"),
        ("garch(1, 1, q=2)", "twice"),
        ("garch(dist=t, 1, 1)", "option=value"),
        ("ewma(0.94)", "option=value"),
        ("egarch-set(2, 2)", "option=value"),
        ("egarch(p=1", "Cannot read"),
        ("ewma(decay=nan)", "must be a number"),
        ("egarch-set(weights=aic, penalty=1)", "no effect"),
        ("__import__('os')", "Cannot read"),
        (": ewma", "label"),
        ("a" * 20_000, "characters"),
    ],
)
def test_a_bad_spec_is_explained(text, message):
    with pytest.raises(UsageError, match=message):
        build_model(text)


def test_two_models_cannot_share_a_label():
    with pytest.raises(UsageError, match="Two models"):
        build_models(["ewma", "ewma: garch"])


@given(st.sampled_from(MODEL_NAMES), st.text("pqo=,()19²t: .-", max_size=12))
def test_any_text_gives_a_model_or_a_usage_error(name, rest):
    try:
        model = build_model(f"{name}({rest})")
    except UsageError:
        return
    assert model.spec.startswith(name)


@pytest.mark.parametrize(
    ("spelling", "canonical"),
    [
        ("garch(2,1)", "garch(p=2, q=1)"),
        ("GARCH(1, 2, dist=t)", "garch(p=1, q=2, dist=t)"),
        ("gjr(3,1,2)", "gjr(p=3, o=1, q=2)"),
        ("egarch(2,1)", "egarch(p=2, o=2, q=1)"),
        ("arch(5)", "arch(p=5)"),
        ("log-garch(2,1, dist=std)", "log-garch(p=2, q=1, dist=t)"),
        ("GJR-GARCH(1,1)", "gjr"),
        ("gjrGARCH(dist=std)", "gjr(dist=t)"),
        ("gjr-garch-set(dist=norm)", "gjr-set(dist=normal)"),
        ("RiskMetrics", "ewma(decay=0.94)"),
        ("sGARCH(dist=StudentsT)", "garch(dist=t)"),
        ("eGARCH(dist=gaussian)", "egarch"),
        ("apARCH(dist=skewstudent)", "aparch(dist=skewt)"),
        ("iGARCH(1,1)", "igarch"),
        ("set(models=[sGARCH(2,1), riskmetrics], dist=std)", "set(models=[garch(p=2), ewma])"),
    ],
)
def test_the_fields_spellings_keep_their_label_and_get_the_canonical_spec(spelling, canonical):
    model = build_model(spelling)
    assert model.label == spelling
    assert model.spec == build_model(canonical).spec


@pytest.mark.parametrize(
    "text",
    [
        *(name for name in MODEL_NAMES if name.endswith("set")),
        "set(models=[egarch(p=2, o=0, margin=off, prior=on), ewma(decay=0.97), constant])",
        "moving-average(days=60)",
        "har",
    ],
)
def test_a_members_name_is_a_spec_of_that_member(text):
    for member in build_model(text).members:
        [rebuilt] = build_model(member.name).members
        assert type(rebuilt.family) is type(member.family)
        assert rebuilt.order == member.order
        assert rebuilt.family.setting == member.family.setting
        if not member.unsaid:
            assert rebuilt.has_prior == member.has_prior


def test_spellings_reach_the_models_inside_others():
    ensemble = build_model("ensemble(models=[gjrGARCH(1,1), riskmetrics])")
    assert [each.spec for each in ensemble.models] == [build_model(n).spec for n in ("gjr", "ewma")]
    assert build_model(ensemble.spec).spec == ensemble.spec
    spelt = build_portfolio("dcc(model=sGARCH(1,1), dist=std)")
    assert spelt.spec == build_portfolio("dcc(model=garch, dist=t)").spec


def test_a_covariance_model_takes_no_orders():
    with pytest.raises(UsageError, match="option=value"):
        build_portfolio("dcc(2,2)")


def test_a_model_within_its_own_kind_is_found_by_its_name_and_not_by_a_label():
    assert build_model("ensemble(models=[my ensemble: gjr, ewma])").models[0].label == "my ensemble"
    with pytest.raises(UsageError, match="none of them an ensemble"):
        build_model("ensemble(models=[gjr, combination(models=[ewma, ENSEMBLE])])")
    with pytest.raises(UsageError, match="none of them a combination"):
        build_model("combination(models=[garch(1, 1), Combination])")
