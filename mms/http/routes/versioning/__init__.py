"""The routes that call `mms.versioning`."""
