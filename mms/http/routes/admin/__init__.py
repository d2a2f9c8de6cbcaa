"""The routes that call `mms.admin`."""
