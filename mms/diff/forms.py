"""The forms in which a readable diff can be asked for."""

from collections.abc import Callable
from typing import NamedTuple

from mms.diff.json_form import Json, as_json
from mms.diff.markdown import as_markdown
from mms.diff.model import Diff
from mms.diff.text import as_text


class Form(NamedTuple):
    media_type: str
    write: Callable[[Diff], Json | str]


FORMS = {
    "json": Form("application/json", as_json),
    "markdown": Form("text/markdown", as_markdown),
    "text": Form("text/plain", as_text),
}
