"""The quadstore, behind one small interface, with a folder for each driver."""
