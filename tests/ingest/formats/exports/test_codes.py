import pytest

from apps.ingest.detections.codes import match_codes
from apps.studies.identifiers import same_space, split_code


def match(heard, tagged):
    return match_codes(
        {split_code(code): key for key, code in enumerate(heard)},
        {split_code(code): key for key, tag in enumerate(tagged) for code in tag.split("|")},
    )


def matched(heard, tagged):
    matches = match(heard, tagged)
    found = {heard[code]: tagged[tag] for code, tag in matches.tags.items()}
    return found, sorted(heard[code] for code in matches.ambiguous)


@pytest.mark.parametrize(
    "spellings",
    [
        "A69-1303 R64K R64K-69kHz r64k-69",
        "A69-1008 R256 R256-69KHZ",
        "A69-1105 S256 S256-69KHZ",
        "A69-1206 R04K R94K R04K-69KHZ",
        "R64K-71KHZ R64K-71",
        "OPI OPi-69kHz",
        "A180-1702",
        "H170-1802",
    ],
)
def test_a_code_space_has_one_name(spellings):
    assert {same_space(each) for each in spellings.split()} == {spellings.split()[0]}


VUE, THELMA, SHORT = "A69-1303-7", "R64K-69kHz-7", "R64K-7"


@pytest.mark.parametrize(
    ("heard", "tagged", "matches", "ambiguous"),
    [
        ([VUE, THELMA], [SHORT], {VUE: SHORT, THELMA: SHORT}, []),
        ([VUE, THELMA], ["7"], {VUE: "7", THELMA: "7"}, []),
        ([THELMA, "7"], [VUE], {THELMA: VUE, "7": VUE}, []),
        ([THELMA], [f"{VUE}|{SHORT}"], {THELMA: f"{VUE}|{SHORT}"}, []),
        (["R64K-71kHz-7"], [VUE], {}, []),
        ([VUE, "R64K-71kHz-7"], ["7"], {}, [VUE, "R64K-71kHz-7"]),
        ([VUE, THELMA], [VUE, THELMA], {}, [VUE, THELMA]),
        (["7"], [VUE, THELMA], {}, ["7"]),
    ],
)
def test_spellings_of_a_code_are_one_code(heard, tagged, matches, ambiguous):
    assert matched(heard, tagged) == (matches, ambiguous)


@pytest.mark.parametrize("tag", ["24A", "024a", "JSATS-24A", "G72024A3F"])
def test_a_jsats_tag_may_be_written_in_several_ways(tag):
    assert matched(["JSATS-024A", "JSATS-24A0"], [tag]) == ({"JSATS-024A": tag}, [])


@pytest.mark.parametrize(
    ("tagged", "matches", "ambiguous"),
    [
        (["4155", "C648"], {"JSATS-4155": "4155"}, []),
        (["4155", "50760"], {"JSATS-103B": "4155"}, []),
        (["16725"], {"JSATS-4155": "16725"}, []),
        (["JSATS-4155"], {"JSATS-4155": "JSATS-4155"}, []),
        (["4155"], {}, ["JSATS-103B", "JSATS-4155"]),
        (["16725", "C648"], {}, ["JSATS-4155"]),
        (["JSATS-103B", "G72103B00"], {}, ["JSATS-103B"]),
    ],
)
def test_digits_alone_are_hexadecimal_or_decimal_as_the_other_tags_show(tagged, matches, ambiguous):
    assert matched(["JSATS-4155", "JSATS-103B"], tagged) == (matches, ambiguous)


def test_two_tags_with_one_code_are_named():
    [ambiguity] = match(["JSATS-024A"], ["24A", "024A"]).ambiguities
    assert (ambiguity.codes, ambiguity.tags) == ((0,), (0, 1))
    assert "024A and 24A are spellings of one code" in ambiguity.message
