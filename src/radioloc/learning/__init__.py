"""Gymnasium environments, simulated flights, training and evaluation."""
