"""Small repositories, made with real git."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path

START = 1_600_000_000


class GitRepo:
    """Each command runs a minute after the one before, and no setting of the machine reaches it."""

    def __init__(self, path: Path) -> None:
        self.path, self.clock = path, START

    @classmethod
    def create(cls, path: Path, *options: str, branch: str = "main") -> "GitRepo":
        path.mkdir()
        (repo := cls(path)).git("init", f"--initial-branch={branch}", "--template=", *options)
        return repo

    def git(self, *arguments: str, author: str = "ada", time: int | None = None) -> str:
        self.clock += 60
        facts = {"NAME": author, "EMAIL": "someone@example.org", "DATE": f"@{time or self.clock} +0000"}
        people = {f"GIT_{who}_{what}": facts[what] for who in ("AUTHOR", "COMMITTER") for what in facts}
        settings = {**os.environ, **people, "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
        command = ["git", "-c", "maintenance.auto=false", *arguments]
        done = subprocess.run(
            command, cwd=self.path, env=settings, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def commit(
        self,
        files: Mapping[str, str | bytes | None],
        message: str = "Edit",
        *,
        author: str = "ada",
        time: int | None = None,
    ) -> str:
        """None deletes a file. Returns the commit's id."""
        for name, content in files.items():
            if content is None:
                (self.path / name).unlink()
            else:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (self.path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        self.git("add", "--all")
        self.git("commit", "--quiet", "--allow-empty", "-m", message, author=author, time=time)
        return self.git("rev-parse", "HEAD")

    def clone(self, path: Path, *options: str) -> "GitRepo":
        self.git("clone", "--template=", *options, self.path.as_uri(), str(path))
        return GitRepo(path)

    def merge(self, *branches: str, files: Mapping[str, str | None] | None = None) -> str:
        """Always by a commit. With `files`, the result is ours with those."""
        if files is None:
            self.git(
                "merge", "--no-ff", "--allow-unrelated-histories", "-m", "Merge", *branches, author="max"
            )
            return self.git("rev-parse", "HEAD")
        self.git("merge", "--no-ff", "--no-commit", "--strategy=ours", *branches)
        return self.commit(files, "Merge", author="max")


def turtle(*statements: str) -> str:
    return "@prefix : <urn:x:> .\n" + "".join(f"{statement} .\n" for statement in statements)
