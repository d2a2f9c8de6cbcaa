"""One index, with a document for each subject."""

import hashlib
import json
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import tantivy

from mms.errors import LimitExceeded, Unavailable
from mms.nameservice.search.config import SearchConfig
from mms.rdf.named_graphs import without_graph
from mms.rdf.terms import Term, Triple, split, text_of

MOST_WORDS = 100

_FORMAT = 1
_HEAP_BYTES = 32_000_000
_POSITION = "position"


class Position(NamedTuple):
    """What an index holds. It is a document too, so that it changes in the same commit as the others."""

    commit: str
    config_v: int
    format: int = _FORMAT


class Hit(NamedTuple):
    subject: str
    score: float
    snippet: str


class Damaged(Unavailable):
    """The index has been thrown away, and the next use builds it again."""


class TextIndex:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._schema = (
            tantivy.SchemaBuilder()
            .add_text_field("key", tokenizer_name="raw", index_option="basic")
            .add_bytes_field("name", stored=True)
            .add_text_field("text", stored=True, tokenizer_name="words", index_option="freq")
            .build()
        )
        self._index: tantivy.Index | None = None
        self._config = SearchConfig()

    def position(self, config: SearchConfig) -> Position | None:
        """None if there is no usable index. This also says which config is in force from now on."""
        self._config = config
        with suppress(Damaged), self._unless_damaged():
            if self._folder is None or tantivy.Index.exists(str(self._folder)):
                searcher = self._opened().searcher()
                hits = searcher.search(
                    tantivy.Query.term_query(self._schema, "key", _POSITION, "basic"), 1
                ).hits
                return Position(*json.loads(searcher.doc(hits[0][1])["name"][0])) if hits else None
        return None

    def rebuild(self, triples: Iterable[Triple], position: Position) -> None:
        self._discard()
        self.update((), triples, position)

    def update(self, subjects: Iterable[Term], triples: Iterable[Triple], position: Position) -> None:
        """Replace the documents of these subjects. `triples` is all that they have now, in any graph."""
        texts: defaultdict[Term, list[str]] = defaultdict(list)
        wanted = self._config.predicates
        for subject, predicate, object_ in map(split, set(map(without_graph, triples))):
            if object_[0] == '"' and (wanted is None or predicate in wanted):
                texts[subject].append(text_of(object_))
        with self._unless_damaged():
            writer = (index := self._opened()).writer(_HEAP_BYTES, 1)
            for key in (_POSITION, *map(_key, subjects)):
                writer.delete_documents_by_term("key", key)
            for subject, values in texts.items():
                writer.add_document(_document(_key(subject), subject.strip("<>"), "\n".join(sorted(values))))
            writer.add_document(_document(_POSITION, json.dumps(position), ""))
            writer.commit()
            writer.wait_merging_threads()
            index.reload()

    def search(self, text: str, limit: int) -> list[Hit]:
        """The text is words and never syntax. A hit has at least one of them."""
        words = set(self._config.analyzer().analyze(text))
        if len(words) > MOST_WORDS:
            raise LimitExceeded(f"the search is over the limit of {MOST_WORDS} words")
        terms = (tantivy.Query.term_query(self._schema, "text", word, "freq") for word in words)
        query = tantivy.Query.boolean_query([(tantivy.Occur.Should, term) for term in terms])
        with self._unless_damaged():
            searcher = self._opened().searcher()
            snippets = tantivy.SnippetGenerator.create(searcher, query, self._schema, "text")
            found = (
                (score, searcher.doc(place)) for score, place in searcher.search(query, limit, False).hits
            )
            return [
                Hit(doc["name"][0].decode(), score, snippets.snippet_from_doc(doc).fragment())
                for score, doc in found
            ]

    def _opened(self) -> tantivy.Index:
        if self._index is None:
            if self._folder:
                self._folder.mkdir(parents=True, exist_ok=True)
            self._index = tantivy.Index(self._schema, str(self._folder) if self._folder else None)
            self._index.config_reader("manual")
        self._index.register_tokenizer("words", self._config.analyzer())
        return self._index

    def _discard(self) -> None:
        self._index = None
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    @contextmanager
    def _unless_damaged(self) -> Iterator[None]:
        try:
            yield
        except BaseException as cause:
            # On some damage tantivy panics, which Python sees as an exception that cannot be imported.
            if not (isinstance(cause, ValueError | OSError) or type(cause).__name__ == "PanicException"):
                raise
            self._discard()
            raise Damaged(f"the search index could not be used: {cause}") from cause


def _key(subject: Term) -> str:
    """An IRI can be longer than a term of the index may be."""
    return hashlib.sha256(subject.encode()).hexdigest()[:32]


def _document(key: str, name: str, text: str) -> tantivy.Document:
    document = tantivy.Document()
    document.add_text("key", key)
    document.add_bytes("name", name.encode())
    document.add_text("text", text)
    return document
