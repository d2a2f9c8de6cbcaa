"""The readable diff: a delta told by element, as text, Markdown or JSON. It knows nothing of commits."""

from mms.diff.building import readable
from mms.diff.conflicts import conflict_as_text, with_readable
from mms.diff.json_form import as_json, from_json
from mms.diff.markdown import as_markdown
from mms.diff.model import Diff
from mms.diff.moves import with_earlier_prefixes
from mms.diff.text import as_text

__all__ = [
    "Diff",
    "as_json",
    "as_markdown",
    "as_text",
    "conflict_as_text",
    "from_json",
    "readable",
    "with_earlier_prefixes",
    "with_readable",
]
