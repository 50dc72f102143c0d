"""The jobs on a stream that never ends: its clocks, its backlog and its faults."""
