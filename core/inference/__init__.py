"""From samples to a model."""

from .choosing import infer_model, model_without_samples
from .fitting import fit_model
from .options import ModelOptions

__all__ = ["ModelOptions", "fit_model", "infer_model", "model_without_samples"]
