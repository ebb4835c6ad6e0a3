"""Volatility models: from a spec and windows of returns to σ, VaR and ES."""
