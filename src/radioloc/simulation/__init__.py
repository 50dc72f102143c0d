"""Scenarios that yield readings and the truth behind them."""
