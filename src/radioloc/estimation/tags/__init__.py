"""Positions of backscatter tags and of swept mmWave devices."""
