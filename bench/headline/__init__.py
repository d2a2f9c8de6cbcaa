"""The parts that plain `make bench` runs. Each repeats its work for a set time, which bounds the whole."""
