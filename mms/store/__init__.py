"""The quadstore, behind one small interface, and the records that we keep in it."""
