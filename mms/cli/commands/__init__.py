"""The commands, with a module for each section of `mms --help`."""
