"""Messages suggest options as flags or as keys in YAML, and leave the user's own text alone."""

import pytest

from lifedist_workflow.datafiles.layout import AS_FLAGS, AS_KEYS
from lifedist_workflow.datafiles.lifetimes import read_lifetimes


def refusal(tmp_path, text, spell, **options):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError) as error:
        read_lifetimes(tmp_path / "a.csv", spell=spell, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("text", "dimension", "flags", "keys"),
    [
        ("time\n1,0\n2,1\n", 1, "give --decimal ','", "give layout.decimal: ','"),
        ("12*\n3\n4\n", 1, "for --column and --upper", "for columns: and upper:"),
        ("a,b\n1.5,2.5\n3.5,4.5\n", 1, "--column (twice for pairs)", "columns: (two for pairs)"),
        ("time,my flag\n1.5,yes\n2.5,no\n", 1, "give --event 'my flag' if", "give event: 'my flag' if"),
        ("a,b c,z\n1.5,2.5,yes\n3.5,4.5,no\n", 2, "--column a --column 'b c'", "columns: [a, 'b c']"),
    ],
)
def test_an_option_is_spelt_as_the_user_would_give_it(tmp_path, text, dimension, flags, keys):
    assert flags in refusal(tmp_path, text, AS_FLAGS, dimension=dimension)
    assert keys in refusal(tmp_path, text, AS_KEYS, dimension=dimension)


def test_a_name_that_looks_like_a_flag_is_kept(tmp_path):
    message = refusal(tmp_path, "time,see --sheet\n1.5,yes\n2.5,no\n", AS_KEYS)
    assert "column see --sheet may mark censoring; give event: 'see --sheet' if" in message
