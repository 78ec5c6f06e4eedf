"""How far to trust a model, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.inference.diagnostics import Diagnosis
from ...core.runtime.messages import counted
from .page import Html, bullets, number, paragraph, tag

_FEW = 50  # samples; validation on fewer cannot expose intervals that are wrong
_WEAK = 0.05  # Under this share of CRPS removed, a model is called weak. Set by hand.


def verdict(diagnosis: Diagnosis, warnings: Sequence[str]) -> Html:
    validation, count = diagnosis.validation, len(diagnosis.validated)
    held = validation.accuracy(0.9)
    leeway = max(2 * math.sqrt(0.09 / count), 0.03)
    if held < 0.9 - leeway:
        grade, headline = "poor", "Do not rely on these intervals: they are too narrow."
    elif not diagnosis.model.is_structured and validation.skill < _WEAK:
        grade, headline = "poor", "The samples show no spatial structure, so no place can be told from another."
    elif validation.skill < _WEAK:
        grade, headline = "fair", "Use with care: the model predicts little better than the histogram alone."
    elif count < _FEW:
        grade, headline = "fair", "Use with care: there are too few samples to check the model well."
    elif held > 0.9 + leeway:
        grade, headline = "fair", "The model is on the safe side: its intervals are wider than they need be."
    elif warnings:
        grade, headline = "fair", "The model passes its checks, but read the warnings first."
    else:
        grade, headline = "good", "The model passes its checks: its intervals hold as often as they claim."
    gain = f"{abs(validation.skill):.0%} {'lower' if validation.skill >= 0 else 'higher'}"
    return tag(
        "section",
        tag("h2", "Verdict"),
        tag(
            "div",
            paragraph(tag("b", headline)),
            paragraph(
                f"When {counted(count, 'sample')} were each predicted from the others, the 90% intervals held "
                f"{held:.1%} of them; {0.9 - leeway:.0%} to {min(0.9 + leeway, 1):.0%} would be in order. The typical "
                f"error (RMSE) was {number(validation.rmse)}, and the score of the whole distribution (CRPS) was "
                f"{gain} than with the histogram alone; lower is better. This speaks for places among the samples, "
                "not for those beyond them."
            ),
            paragraph(
                "A map of means is smoother than the ground: real highs are higher, and real lows lower. Use "
                "probabilities or realizations to judge them."
            ),
            bullets(warnings) if warnings else "",
            kind=f"verdict {grade}",
        ),
    )
