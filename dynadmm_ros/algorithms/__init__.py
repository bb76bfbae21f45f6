"""One module an algorithm: arrays in, arrays out, no I/O and no clock."""
