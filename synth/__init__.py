"""Popularity models, and sampling requests from them."""

from .popularity import Rotation, zipf
from .sampling import Sampler, sample_periods, sample_rotating

__all__ = ["Rotation", "Sampler", "sample_periods", "sample_rotating", "zipf"]
