"""The `mms` command, run in the test's process on a data folder."""

from tests.support.command import Command


class OnFolder(Command):
    def __init__(self, folder, **settings):
        self.folder, self.settings = folder, {"no_proxy": "*"} | settings

    def run(self, *arguments, input=None):
        return super().run("--data", self.folder, *arguments, input=input)
