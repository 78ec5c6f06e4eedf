"""From values to normal scores and back."""
