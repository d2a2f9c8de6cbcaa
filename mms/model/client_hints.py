"""The usual hints of some errors speak of HTTP. These take their place on the command line and in Python."""

from mms import errors

_HINTS: dict[type[errors.MmsError], str] = {
    errors.BadEncoding: "Save the text as UTF-8.",
    errors.BadSignature: "Sign the 64 characters of the hash with an Ed25519 key that you have registered.",
    errors.Unauthenticated: "Set MMS_TOKEN to a valid token. An administrator can make one with `mms token`.",
    errors.NotFound: "Check the name against a list, such as `mms repo list` or `mms lock list`.",
    errors.MergeConflict: "Nothing was changed. Add --prefer ours, theirs or both; merge also takes "
    "--resolve. In Python, those are `prefer` and `resolutions`.",
    errors.RepoArchived: "Bring it back with `mms repo archive --undo`, or in Python with `archive(False)`.",
    errors.SignaturesAtStake: "Nothing was changed. The signatures have to be removed first.",
}


def hint_for_client(error: errors.MmsError) -> str:
    usual = (hint for kind, hint in _HINTS.items() if isinstance(error, kind) and error.hint == kind.hint)
    return next(usual, error.hint)
