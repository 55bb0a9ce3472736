"""Each measure twice: as a `Measure`, which works on many signals, and as a function of one."""
