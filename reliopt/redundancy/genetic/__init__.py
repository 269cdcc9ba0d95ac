"""The starts, crossover and mutation that redundancy gives to genetic solvers."""
