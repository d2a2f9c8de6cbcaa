"""Random RDF files with comments, random edits of them, and what a merge of those must give."""

import io
import re
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count, groupby
from types import MappingProxyType

from mms.merge import ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.reading import read_dataset

_MARKED = re.compile(r"^<{7} ours\r?\n(.*?)^={7}\r?\n(.*?)^>{7} theirs(?:\r?\n|\Z)", re.MULTILINE | re.DOTALL)


def graph(text):
    """Equal for isomorphic graphs."""
    data = text if isinstance(text, bytes) else text.encode()
    return labelled_like(read_dataset(io.BytesIO(data), None, None, "http://example.org/a/b").triples, ())


def engines_graph(base, ours, theirs, choice):
    old = graph(base)
    one, other = (labelled_like(graph(side), old) for side in (ours, theirs))
    merge = ThreeWay(InMemory(old), Delta.between(old, one), Delta.between(old, other))
    merged = merge.onto_ours({conflict.id: choice for conflict in merge.conflicts}).applied_to(one)
    return labelled_like(merged, ())


def keeping(text, side):
    """With one half of each conflict. `side` gives 1 for ours or 2 for theirs."""
    return _MARKED.sub(lambda found: found[side()], text)


@dataclass
class Value:
    """`content` is a name, a number, or a list of values for a blank node. Turtle may write the last as
    a collection or an annotation."""

    property: str
    content: object
    above: str = ""
    beside: str = ""
    label: str = ""
    brackets: str = "[]"


@dataclass
class Statement:
    subject: str
    values: list
    graph: str = ""
    above: str = ""
    heading: str = ""


@dataclass
class Model:
    statements: list = field(default_factory=list)
    prefix: str = "ex"


class Author:
    def __init__(self, dice, name, graphs):
        self.dice, self.name, self.graphs, self.numbers = dice, name, graphs, count()
        self.labels = count(0 if name == "b" else 100)

    def comment(self, chance=1.0):
        return f"note-{self.name}{next(self.numbers)}." if self.dice.random() < chance else ""

    def value(self, depth=0):
        dice = self.dice
        content = dice.choice([dice.randrange(50), f"e{dice.randrange(8)}"])
        if depth < 2 and dice.random() < 0.25:
            content = [self.value(depth + 1) for _ in range(dice.randint(1, 3))]
        label = f"n{next(self.labels)}" if dice.random() < 0.3 else ""
        brackets = dice.choice(["[]", "[]", "()", "{}"])
        return Value(
            f"p{dice.randrange(5)}", content, self.comment(0.15), self.comment(0.15), label, brackets
        )

    def statement(self, subject):
        values = sorted((self.value() for _ in range(self.dice.randint(1, 4))), key=lambda v: v.property)
        return Statement(subject, values, self.dice.choice(self.graphs), self.comment(0.4), self.comment(0.1))

    def model(self):
        """The smaller it is, the likelier are conflicts."""
        return Model([self.statement(f"e{n % 5}") for n in range(self.dice.randint(1, 6))])

    def edited(self, model):
        model = deepcopy(model)
        for _ in range(self.dice.randint(1, 4)):
            self.edit(model, model.statements)
        return model

    def edit(self, model, statements):
        dice = self.dice
        statement = dice.choice(statements)
        values = dice.choice(list(_value_lists(statement.values)))
        value = dice.choice(values)
        match dice.randrange(13):
            case 0:
                statements.insert(dice.randint(0, len(statements)), self.statement(f"e{dice.randrange(9)}"))
            case 1 if len(statements) > 1:
                statements.remove(statement)
            case 2:
                statements.remove(statement)
                statements.insert(dice.randint(0, len(statements)), statement)
            case 3 | 4:
                values.insert(dice.randint(0, len(values)), self.value(1))
            case 5 if len(values) > 1:
                values.remove(value)
            case 6 | 7:
                value.content = dice.randrange(50)
            case 8:
                statement.above = self.comment(0.8)
            case 9:
                setattr(value, dice.choice(["above", "beside"]), self.comment(0.8))
            case 10 if len(statement.values) > 1:
                statements.append(Statement(statement.subject, [statement.values.pop()], statement.graph))
            case 11:
                _rename(statements, statement.subject, f"{self.name}{next(self.numbers)}")
            case 12:
                model.prefix = dice.choice(["ex", "other", self.name])


def _value_lists(values):
    yield values
    for value in values:
        if isinstance(value.content, list):
            yield from _value_lists(value.content)


def _rename(statements, old, new):
    for statement in statements:
        statement.subject = new if statement.subject == old else statement.subject
        for value in (value for values in _value_lists(statement.values) for value in values):
            value.content = new if value.content == old else value.content


def _line(comment, indent="", form="# {}"):
    return f"{indent}{form.format(comment)}\n" if comment else ""


class TurtleStyle:
    graphs = ("",)
    _BRACKETS = MappingProxyType({"[]": ("[", "]"), "()": ("(", ")"), "{}": ("true {|", "|}")})

    def __init__(self, dice):
        self.indent, self.dot = dice.choice([("    ", " ."), ("\t", " ;\n\t."), ("  ", " .")])
        self.first = dice.choice([" ", None])

    def file(self, model):
        parts = [f"# A model.\n\n@prefix {model.prefix}: <urn:ex:> .\n"]
        for name, statements in groupby(model.statements, lambda statement: statement.graph):
            texts = (
                f"\n{_line(s.heading, form='# {}' + chr(10))}{self.statement(s, model)}" for s in statements
            )
            parts.append(f"\n{model.prefix}:{name} {{{''.join(texts)}}}\n" if name else "".join(texts))
        return "".join(parts)

    def statement(self, statement, model):
        pending, texts = [(f"{model.prefix}:{statement.subject}", statement.values)], []
        for subject, values in pending:
            texts.append(subject + self.values(values, model.prefix, 1, self.dot, pending) + "\n")
        return _line(statement.above) + "".join(texts)

    def values(self, values, prefix, depth, end, pending, is_list=False):
        text, indent = "", self.indent * depth
        for index, value in enumerate(values):
            content, following = value.content, values[index + 1 : index + 2]
            if isinstance(content, list) and value.label:
                pending.append((written := f"_:{value.label}", content))
            elif isinstance(content, list):
                opening, closing = self._BRACKETS[value.brackets]
                inner = self.values(content, prefix, depth + 1, "", pending, is_list=opening == "(")
                written = f"{opening}{inner}\n{indent}{closing}"
            else:
                written = f"{prefix}:{content}" if isinstance(content, str) else str(content)
            is_further = index and values[index - 1].property == value.property
            gap = f"\n{_line(value.above, indent)}{indent}"
            text += (self.first or gap) if not (index or value.above) else gap
            if is_list:
                text += written.replace("true {|", "[").replace("|}", "]")
            else:
                text += self.indent + written if is_further else f"{prefix}:{value.property} {written}"
                text += end if not following else " ," if following[0].property == value.property else " ;"
            text += f"  # {value.beside}" if value.beside else ""
        return text


class TrigStyle(TurtleStyle):
    graphs = ("", "g1", "g1", "g2")


class QuadsStyle:
    graphs = ("", "", "g1")

    def __init__(self, dice):
        pass

    def file(self, model):
        return "".join(_line(s.heading, form="# {}\n") + self.statement(s, model) for s in model.statements)

    def statement(self, statement, model):
        name = f" <urn:ex:{statement.graph}>" if statement.graph else ""
        lines = self.lines(f"<urn:ex:{statement.subject}>", statement.values, name)
        return _line(statement.above) + "".join(lines)

    def lines(self, subject, values, name):
        for value in values:
            content = value.content
            if isinstance(content, list):
                value.label = value.label or f"x{abs(hash(tuple(map(ord, repr(value))))) % 10**9}"
            written = {list: f"_:{value.label}", str: f"<urn:ex:{content}>", int: f'"{content}"'}[
                type(content)
            ]
            beside = f" # {value.beside}" if value.beside else ""
            yield f"{_line(value.above)}{subject} <urn:ex:{value.property}> {written}{name} .{beside}\n"
            if isinstance(content, list):
                yield from self.lines(written, content, name)


class XmlStyle:
    graphs = ("",)
    _COMMENT = "<!-- {} -->"

    def __init__(self, dice):
        pass

    def file(self, model):
        namespaces = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:ex:"'
        texts = (
            "\n" + _line(s.heading, "  ", self._COMMENT + "\n") + self.statement(s, model)
            for s in model.statements
        )
        return f'<?xml version="1.0"?>\n<rdf:RDF {namespaces}>\n{"".join(texts)}</rdf:RDF>\n'

    def statement(self, statement, model):
        values = "".join(self.values(statement.values, "    "))
        above = _line(statement.above, "  ", self._COMMENT)
        return f'{above}  <Thing rdf:about="urn:ex:{statement.subject}">\n{values}  </Thing>\n'

    def values(self, values, indent):
        for value in values:
            name, content = value.property, value.content
            if isinstance(content, list):
                inner = "".join(self.values(content, indent + "  "))
                written = f'<{name} rdf:parseType="Resource">\n{inner}{indent}</{name}>'
            elif isinstance(content, str):
                written = f'<{name} rdf:resource="urn:ex:{content}"/>'
            else:
                written = f"<{name}>{content}</{name}>"
            beside = " " + self._COMMENT.format(value.beside) if value.beside else ""
            yield f"{_line(value.above, indent, self._COMMENT)}{indent}{written}{beside}\n"
