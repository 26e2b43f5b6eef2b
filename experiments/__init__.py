"""The command line, training, evaluation, reproductions and benchmarks."""
