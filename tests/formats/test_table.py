from contextlib import suppress

import pytest
from hypothesis import given, settings

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.formats.table import read_table
from tests.fuzzing import mutations

COLUMNS = {"from": ["source"], "to": ["target"], "cost": ["weight", "length"]}


def rows(text):
    table = read_table(Source("a.csv", text), COLUMNS, ["from", "to"])
    return list(zip(table.texts("from"), table.texts("to"), table.costs("cost", 1), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,cost\nNew York,b,1234.5\nb,c,\n",
        "sep=;\nFROM;To;Cost\nNew York;b;1234,5\n;;\n\nb;c",
        "Links from A to B, 2026\n\n Source \tTarget\tLength (km)\nNew York\tb\t1.234,5\nb\tc\t1\t",
        ',from,to,weight,\n,"New York", "b","1,234.5",\n,b,c,1.0,\n',
        'from to cost\n"New York"   b  1234.5\nb c 1',
        'to|from|cost|note\nb|New York|1 234.5|"two\nlines"\n# a remark\nc|b|1e0|5" pipe',
    ],
)
def test_a_table_reads_alike_however_it_was_saved(text):
    assert rows(text) == [("New York", "b", 1234.5), ("b", "c", 1)]


def test_other_numbers_settle_an_unclear_mark():
    assert rows("from;to;cost\na;b;1,250\nb;c;0,5")[0][2] == 1.25
    assert rows("from;to;cost;x\na;b;1.250;0,5")[0][2] == 1250
    assert rows("from,to,cost\na,b,1.250")[0][2] == 1.25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from;to;cost\na;b;2\nb;c;1,250", 'a.csv:3: "1,250" is ambiguous'),
        ("from;to;cost\na;b;1,5\nb;c;2.5", "a.csv:3: .* not a number"),
        ("from,to,cost\na,b,1,5", "a.csv:2: the row has 4 cells"),
        ("from,to,cost\n\na,b,nan", "a.csv:3: .* not a number"),
        ("from,to,cost\na,b,-1", "a.csv:2: .* negative"),
        ("from,to,cost\na,b,1e13", "a.csv:2: .* limit"),
        ("from,to,cost\na,,1", 'a.csv:2: the column "to" is empty'),
        ('from,to\na,"b\nc,d\ne,f', "a.csv:2: .* no closing quote"),
        ("from,to,cost,Cost\na,b,1,2", 'a.csv:1: 2 columns are called "cost"'),
        ("a,b,1\nb,c,2", "a.csv:1: no header"),
        ("\n", "empty"),
    ],
)
def test_an_unclear_table_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        rows(text)


@settings(max_examples=200)
@given(mutations('title\nfrom;to;cost\na;"b;c";1,5\nb;c;1.200,25\n'))
def test_a_damaged_table_is_read_or_refused(text):
    with suppress(InputError):
        assert all(tail and head and cost >= 0 for tail, head, cost in rows(text))
