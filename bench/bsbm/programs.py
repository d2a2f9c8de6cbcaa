"""BSBM's generator and test driver, which Maven fetches into build/ at their first use."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote_plus

from bench.report import Skipped
from tests.support.fuseki import DEPLOY

_HERE = Path(__file__).parent
_JARS = _HERE.parents[1] / "build" / "bsbm"
# The driver's own compiling and collecting would take a core from the endpoint that it is timing.
_LIGHT_JVM = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class Form(IntEnum):
    """By the driver's numbers."""

    SELECT = 1
    DESCRIBE = 2
    CONSTRUCT = 3
    UPDATE = 4


class Request(NamedTuple):
    number: int
    form: Form
    seconds: float
    results: int
    """Rows for a SELECT, and otherwise bytes."""
    text: str

    @classmethod
    def of(cls, line: str) -> "Request":
        number, form, seconds, results, text = line.split()
        return cls(int(number), Form(int(form)), float(seconds), int(results), unquote_plus(text))


class Endpoint(NamedTuple):
    queries: str
    updates: str


def generate(folder: Path, products: int, updates: int) -> Path:
    """Returns the dataset. Beside it are the driver's parameters, and a new product for each update."""
    options = ["-fc", "-pc", str(products), "-ud", "-tc", str(updates)]
    subprocess.run(
        [*_java(), "benchmark.generator.Generator", *options], cwd=folder, capture_output=True, check=True
    )
    return folder / "dataset.nt"


@contextmanager
def driver(
    folder: Path, use_case: str, endpoints: Sequence[Endpoint]
) -> Iterator[Callable[[int], list[Request]]]:
    """Gives a function that runs the next query mix on the endpoint of that number."""
    command = [*_java(), _HERE / "Turns.java", use_case, *(url for urls in endpoints for url in urls)]
    log, pipe = folder / "driver.log", subprocess.PIPE
    with (
        log.open("w") as errors,
        subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, stderr=errors, text=True) as process,
    ):

        def mix(endpoint: int) -> list[Request]:
            print(endpoint, file=process.stdin, flush=True)
            requests = []
            while (line := process.stdout.readline()) != "\n":
                if not line:
                    raise RuntimeError(f"BSBM's driver has ended:\n{log.read_text()[-3000:]}")
                requests.append(Request.of(line))
            return requests

        yield mix


def _java() -> list[str]:
    """Of a JDK, since it is to run a source file."""
    found = subprocess.run([DEPLOY / "find-java.sh", "javac"], capture_output=True, text=True, check=False)
    if found.returncode:
        raise Skipped("BSBM needs a JDK 21 or later.")
    programs = Path(found.stdout.strip()).parent
    _fetch(programs)
    return [str(programs / "java"), *_LIGHT_JVM, "-cp", f"{_JARS}/*"]


def _fetch(programs: Path) -> None:
    pom, fetched = _HERE / "pom.xml", _JARS / "fetched-pom.xml"
    if fetched.exists() and fetched.read_bytes() == pom.read_bytes():
        return
    if not shutil.which("mvn"):
        raise Skipped("BSBM is fetched with Maven, but mvn is not on the PATH.")
    shutil.rmtree(_JARS, ignore_errors=True)
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
    subprocess.run(
        ["mvn", "--batch-mode", "--quiet", "--file", pom, goal, f"-DoutputDirectory={_JARS}"],
        stdout=sys.stderr,
        env=os.environ | {"PATH": f"{os.environ['PATH']}:{programs}"},
        check=True,
    )
    # Copied last, so that an interrupted fetch is repeated.
    shutil.copy(pom, fetched)
