"""The routes that call `mms.review`."""
