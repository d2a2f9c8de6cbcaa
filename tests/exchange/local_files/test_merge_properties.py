"""Random edits of random files, merged."""

import random
import re

import pytest

from mms.exchange.local_files.formatting import reformatted
from mms.exchange.local_files.merging import merge_files
from tests.support.edited_files import (
    Author,
    QuadsStyle,
    TrigStyle,
    TurtleStyle,
    XmlStyle,
    engines_graph,
    graph,
    keeping,
)


def notes_in(text):
    return set(re.findall(r"note-\w+\.", text))


def edited_files(kind, seed):
    dice = random.Random(seed)
    style, base = kind(dice), Author(dice, "b", kind.graphs).model()
    style.file(base)
    models = [base, *(Author(dice, name, kind.graphs).edited(base) for name in "ot")]
    return style, models, [style.file(model) for model in models]


def check_merge(kind, seed):
    style, models, texts = edited_files(kind, seed)
    line_end = "\r\n" if seed % 4 == 0 else "\n"
    versions = [text.replace("\n", line_end).encode() for text in texts]
    merged = merge_files(*versions)
    assert not merged.is_left_to_git, merged.notes
    assert merged.data.count(b"\n") == merged.data.count(line_end.encode())
    text = merged.data.decode().replace(line_end, "\n")

    assert merged.is_clean == ("<<<<<<<" not in text) == (not merged.conflicts)
    ours, theirs = keeping(text, lambda: 1), keeping(text, lambda: 2)
    assert graph(ours) == engines_graph(*texts, "ours")
    assert graph(theirs) == engines_graph(*texts, "theirs")
    dice = random.Random(seed)
    agreed = {triple for triple in graph(ours) & graph(theirs) if "_:" not in triple}
    mixed = graph(keeping(text, lambda: dice.randint(1, 2)))
    # The statements of a conflict over a whole element must all be settled alike.
    assert mixed >= agreed or any(conflict.kind in ("rename", "deletion") for conflict in merged.conflicts)
    if not merged.is_clean:
        both = merge_files(*versions, prefer="both")
        assert both.is_clean, both.notes
        assert graph(both.data) == engines_graph(*texts, "both")

    old, one, other = map(notes_in, texts)
    assert notes_in(text) >= (one & other) | ((one | other) - old)
    for side, notes in zip(texts[1:], (one, other), strict=True):
        # A comment that went with its value comes back if the value does.
        if merged.is_clean and graph(side) >= graph(texts[0]):
            assert notes_in(text).isdisjoint(old - notes)

    written = [[style.statement(each, model) for each in model.statements] for model in models]
    for untouched in set(written[0]).intersection(*written[1:]):
        assert untouched in ours or kind is QuadsStyle
        assert set(untouched.splitlines()) <= set(theirs.splitlines())


@pytest.mark.parametrize("kind", [TurtleStyle, TrigStyle, QuadsStyle, XmlStyle])
def test_a_merge_says_the_engines_graph_and_keeps_comments_and_untouched_statements(kind, effort):
    for seed in range(12 * effort):
        check_merge(kind, seed)


def check_format(kind, seed):
    text = edited_files(kind, seed)[2][1]
    once = reformatted(text.encode(), "model.trig") or text.encode()
    assert graph(once) == graph(text)
    assert notes_in(once.decode()) == notes_in(text)
    assert reformatted(once, "model.trig") is None


@pytest.mark.parametrize("kind", [TurtleStyle, TrigStyle, QuadsStyle])
def test_formatting_keeps_the_graph_and_the_comments_and_is_done_in_one_go(kind, effort):
    for seed in range(6 * effort):
        check_format(kind, seed)
