import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bobpy.errors import InputError
from bobpy.report.reader import parse_trace, read_trace
from tests.support.scripted_runs import write_example

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just(10**400),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("trace") / "trace.json").read_text()


def test_it_may_be_cut_anywhere_after_its_header(text):
    cuts = range(text.index(",\n") + 1, len(text))
    nodes = [parse_trace(text[:cut], "t").nodes for cut in cuts]
    assert nodes == sorted(nodes) and (nodes[0], nodes[-1]) == (0, 37)


def test_other_ways_to_save_it(text, tmp_path):
    pretty = json.dumps(json.loads(text), indent=2).replace("\n", "\r\n")
    (tmp_path / "t").write_bytes(gzip.compress(pretty.encode("utf-16")))
    assert read_trace(tmp_path / "t").spans == parse_trace(text, "t").spans


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version":1', '"version":2', "version 1, not 2"),
        ('"bobpy"', '"chrome"', "not a trace"),
        ('"process_name"', "oops", "t:3: damaged"),
        ('"cores":2', '"cores":1', "event 8: 1 is not"),
        ('"cores":2', '"cores":99999999999', "from 0 to 65536"),
        ('"strategies":[', '"strategies":[' + '"s",' * 65535, "more strategies than the limit"),
        ('"dur"', '"during"', "has no 'dur'"),
        ("[", "[" * 100_000, "damaged"),
    ],
    ids=range(8),
)
def test_messages(text, old, new, message):
    with pytest.raises(InputError, match=message):
        parse_trace(text.replace(old, new, 1), "t")


def test_a_damaged_trace_on_one_line_is_called_damaged(text):
    with pytest.raises(InputError, match="t:1: damaged"):
        parse_trace(text.replace("\n", "").replace('"process_name"', "oops"), "t")


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.data())
def test_damage_gives_a_trace_or_a_message(text, data):
    events = json.loads(text)
    event = data.draw(st.sampled_from(events))
    holder = data.draw(st.sampled_from([event, event["args"], events]))
    holder[data.draw(st.sampled_from(range(len(events)) if holder is events else list(holder)))] = data.draw(
        VALUES
    )
    damaged = json.dumps(events)
    if data.draw(st.booleans()):
        at = data.draw(st.integers(0, len(text)))
        damaged = text[:at] + data.draw(st.text('[]{}",:\n1e-', max_size=3)) + text[at + 1 :]
    try:
        trace = parse_trace(damaged, "t")
    except InputError as error:
        assert error.file == "t"
    else:
        assert all(span.core < trace.cores and span.strategy < len(trace.strategies) for span in trace.spans)
        assert 0 <= trace.idle_percent <= 100
