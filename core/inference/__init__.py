"""Inference goes from samples to a model, and checks that model against them."""
