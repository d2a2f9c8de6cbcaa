"""The `mms` command, run in the test's process against a real service."""

import json

from click.testing import CliRunner

from mms.cli import main


class Command:
    def __init__(self, server, **settings):
        self.settings = {"MMS_URL": server.url, "MMS_TOKEN": None, "no_proxy": "*"} | settings

    def run(self, *arguments, input=None):
        return CliRunner().invoke(
            main, list(map(str, arguments)), input, self.settings, False, prog_name="mms"
        )

    def __call__(self, *arguments, input=None):
        """What it prints. It must succeed."""
        result = self.run(*arguments, input=input)
        assert result.exit_code == 0, result.output
        return result.stdout

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json"))

    def fails(self, *arguments, status=1):
        """What it says on standard error."""
        result = self.run(*arguments)
        assert result.exit_code == status, result.output
        return result.stderr


def name_of(repo):
    return f"acme/{repo.name}"
