"""Fuzz the SPARQL parser with atheris, which is installed by hand: `pip install atheris`.

    python -m tests.fuzz.fuzz_sparql -max_total_time=600

Flags go to libFuzzer. The corpus lives in a temporary folder, and a failing input is saved beside it.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mms"]):
    from mms.rdf.sparql.functions import AGGREGATES, ARITY
    from tests.fuzz.confinement import SEEDS, Confinement


def main() -> None:
    folder = Path(tempfile.mkdtemp(prefix="fuzz-sparql-"))
    corpus, dictionary = folder / "corpus", folder / "dictionary"
    corpus.mkdir()
    for number, seed in enumerate(SEEDS):
        (corpus / str(number)).write_bytes(seed.encode())
    words = {word for seed in SEEDS for word in seed.split(" ")} | ARITY.keys() | AGGREGATES
    dictionary.write_text("".join(map(_dictionary_line, sorted(words))))

    confinement = Confinement()

    def try_input(data: bytes) -> None:
        confinement.check(data.decode(errors="ignore"))

    flags = [f"-dict={dictionary}", f"-artifact_prefix={folder}/", "-max_len=400", "-timeout=30"]
    atheris.Setup(
        [sys.argv[0], *flags, *sys.argv[1:], str(corpus)],
        try_input,
    )
    atheris.Fuzz()


def _dictionary_line(word: str) -> str:
    escaped = "".join(f"\\x{byte:02x}" for byte in word.encode())
    return f'"{escaped}"\n'


if __name__ == "__main__":
    main()
