import pytest

from labpool.formats.records import Doubt, Reading, Word
from labpool.lab.calling import call_well
from labpool.lab.rules import Analyte, Rules
from labpool.lab.targets import Meaning, Use, scheme_for

COVID = Analyte("COVID", ("N1", "N2"), min_targets=2, ct_cutoff=37, pool_ct_cutoff=39)
RULES = Rules((COVID,), "RP", 35, 5)
PLAIN = Rules((Analyte("BVD"),), "", 40, 5)


def reading(target, value):
    ct, *more = value if isinstance(value, tuple) else (value,)
    if isinstance(ct, Word):
        return Reading(None, "", target, None, word=ct, doubt=next(iter(more), None))
    return Reading(None, "", target, ct, doubt=next(iter(more), None))


def call(kind="specimen", rules=RULES, analyte=0, **values):
    readings = [reading(target, value) for target, value in values.items()]
    called = call_well(readings, kind, rules.analytes[analyte], rules, scheme_for(rules, {}, readings))
    return called and called.call


@pytest.mark.parametrize(
    ("n1", "n2", "control", "expected"),
    [
        (20, 37, 25, "positive"),
        (20, 21, None, "positive"),
        (20, 37.01, 25, "inconclusive"),
        (None, 30, None, "inconclusive"),
        (None, None, 35, "negative"),
        (38, 44, 25, "negative"),
        (None, None, 35.01, "invalid"),
        (None, None, None, "invalid"),
        (None, None, 2, "invalid"),
        (None, None, (25, Doubt.OMITTED), "invalid"),
        (None, None, (25, Doubt.INCONCLUSIVE), "invalid"),
        ((None, Doubt.OMITTED), None, 25, "invalid"),
        ((None, Doubt.INCONCLUSIVE), None, 25, "inconclusive"),
        ((20, Doubt.INCONCLUSIVE), 20, 25, "inconclusive"),
        (3, 4, 25, "inconclusive"),
    ],
)
def test_ct_values_make_the_call(n1, n2, control, expected):
    assert call(N1=n1, N2=n2, RP=control) == expected


@pytest.mark.parametrize("values", [{"N1": None, "RP": 25}, {"N1": None, "N2": None}, {"RP": 25}, {"N1": 20}])
def test_a_missing_target_leaves_no_call(values):
    assert call(**values) is None


def test_a_pool_has_its_own_cut_off_and_the_negative_control_the_stricter_one():
    kinds = ("specimen", "pool", "negative_control")
    assert [call(kind, N1=38, N2=38, RP=25) for kind in kinds] == ["negative", "positive", "positive"]


def test_the_negative_control_needs_no_internal_control():
    assert call("negative_control", N1=None, N2=None, RP=None) == "negative"


def test_another_analytes_signal_does_not_stand_in_for_the_internal_control():
    rules = Rules((Analyte("A", ("a1",)), Analyte("B", ("b1",))), "RP", 35, 5)
    assert [call(rules=rules, analyte=n, a1=15, b1=None, RP=None) for n in (0, 1)] == ["positive", "invalid"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"COVID": Word.NEGATIVE}, "negative"),
        ({"COVID": Word.POSITIVE, "RP": None}, "positive"),
        ({"COVID": Word.NEGATIVE, "RP": None}, "invalid"),
        ({"COVID": (Word.NEGATIVE, Doubt.OMITTED)}, "invalid"),
        ({"COVID": (Word.NEGATIVE, Doubt.INCONCLUSIVE)}, "inconclusive"),
        ({"COVID": Word.NEGATIVE, "N1": 20, "N2": 20, "RP": 25}, "inconclusive"),
    ],
)
def test_a_typed_word_stands_unless_a_reading_speaks_against_it(values, expected):
    assert call(**values) == expected


def test_names_match_whatever_their_case_and_spacing():
    assert call(**{"n-1": 20, "N 2": 20, "r_p": 25}) == "positive"


def test_the_only_target_is_taken_for_the_only_analyte_but_two_are_not():
    one, two = [reading("FAM", 20)], [reading("FAM", 20), reading("VIC", 25)]
    assert (scheme_for(PLAIN, {}, one).assumed, scheme_for(PLAIN, {}, two).unknown) == ("FAM", ("FAM", "VIC"))


def test_a_remembered_meaning_gives_way_to_the_assay_and_lapses_with_its_target():
    remembered = {"n1": Meaning(Use.IGNORE), "fam": Meaning(Use.TARGET, "COVID", "ORF1")}
    scheme = scheme_for(RULES, remembered, [reading("N1", 20), reading("FAM", 20)])
    assert (scheme.meaning_of("N1").use, scheme.unknown) == (Use.TARGET, ("FAM",))
