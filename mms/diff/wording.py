"""The sentences of a diff, which the terminal, Markdown and the web page all use."""

from mms.diff.model import Diff, Rename


def headline(diff: Diff) -> str:
    summary = diff.summary
    counts = {
        "changed": summary.changed,
        "added": summary.added,
        "removed": summary.removed,
        "renamed": summary.renamed,
        "moved to another namespace": sum(len(move.names) for move in diff.moves),
    }
    told = [(count, verb) for verb, count in counts.items() if count]
    parts = [
        f"{f'{count:,}' if n else counted(count, 'element')} {verb}" for n, (count, verb) in enumerate(told)
    ]
    triples = f"+{summary.triples_added:,} -{summary.triples_removed:,} triples"
    if summary.unexamined:
        return f"A very large change ({triples})"
    return f"{', '.join(parts) or 'No change in meaning'} ({triples})" if diff else "No change"


def notes(diff: Diff) -> list[str]:
    """Of all that the diff does not list."""
    summary = diff.summary
    unlisted = [
        f"{counted(count, noun)} {what}"
        for count, noun, what in (
            (summary.followed, "link", "that only followed a new name"),
            (summary.reordered, "set", "in another order"),
            (summary.relabelled, "structure", "with only other labels for blank nodes"),
        )
        if count
    ]
    found = [f"Not listed: {', '.join(unlisted)}."] if unlisted else []
    if summary.unexamined:
        found.append(
            f"Only its start is shown. The exact diff has {counted(summary.unexamined, 'more triple')}."
        )
    if summary.beyond_limit:
        found.append(f"The limit leaves out {counted(summary.beyond_limit, 'more change')}.")
    return found


def about_links(rename: Rename) -> str:
    followed = rename.followed and f"{counted(rename.followed, 'link')} followed"
    left = rename.left_behind and f"{counted(rename.left_behind, 'link')} kept the old name"
    return ", ".join(part for part in (followed, left) if part)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
