"""The report of `checklaw`, and the comparison of laws in a validation."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...core.data.survey.samples import Samples
from ...core.inference.advice import Advice
from ...core.inference.lawcheck import CLEAR, CLEAR_LEAN, WORTHWHILE, LawCheck
from ...core.inference.validation import Validation, comparison_table
from ...core.laws.law import Law
from ..plots import laws
from .page import Html, bullets, page, paragraph, picture, section, table, tag
from .record import Record, how_to_repeat, what_was_done


def law_report(advice: Advice, samples: Samples, record: Record) -> str:
    check = advice.check
    headline, *reasons = recommendation(check)
    low, high = map(_beta, check.beta_interval)
    rows: list[list[str | float]] = [
        ["beta", f"{_beta(check.beta)}; 90% interval {low} to {high}", "0 is a mosaic; over 20 is gaussian"],
        ["Chance from a gaussian field", f"{check.chance:.1%}", f"of so low a madogram; {CLEAR:.0%} or less is clear"],
        [
            "Highs more alike than lows",
            "cannot be told" if math.isnan(check.lean) else f"{check.lean:.1f} standard errors",
            f"over {CLEAR_LEAN:g}, highs connect more; under -{CLEAR_LEAN:g}, lows do",
        ],
        ["alpha, from that", "not needed" if check.alpha == math.inf else check.alpha, "lower is more one-sided"],
        ["alpha, from the histogram", check.histogram_alpha, "only a hint: any alpha fits any histogram"],
    ]
    return page(
        f"Law: {samples.name}",
        [
            section(
                "Recommendation",
                tag(
                    "div",
                    paragraph(tag("b", headline)),
                    *map(paragraph, reasons),
                    bullets(record.warnings) if record.warnings else "",
                    kind=f"verdict {'fair' if record.warnings else 'good'}",
                ),
                tag("pre", f"{advice.model.law}\n{advice.model.variogram}"),
            ),
            section(
                "Lagged scatter plots",
                picture(laws.lagged_scatter(check, samples.crs.unit), "Scores against their neighbours'"),
                paragraph(
                    "A gaussian field gives ellipses. A tight diagonal inside a wide halo means patches with sharp "
                    "edges. A cloud that narrows toward the top right means highs that connect."
                ),
            ),
            section(
                "Madogram and indicator variograms",
                picture(laws.measures(check), "Each measure against the variogram, with the theory of each law"),
                paragraph(
                    "Each dot is a class of pairs, the nearest on the left. The dots should follow the law's line."
                ),
                table([], rows),
            ),
            comparison_section(advice.validations),
            what_was_done(record),
            how_to_repeat(record, samples),
        ],
    )


def recommendation(check: LawCheck) -> list[str]:
    """Return a headline, and its reasons."""
    law = check.recommended
    if law.is_gaussian:
        said = [
            "Keep the gaussian law.",
            "The samples depart from it, but too little to matter: another law predicts better only with a beta of "
            f"up to {WORTHWHILE:g}, or an alpha of up to 2."
            if check.chance <= CLEAR or check.alpha < math.inf
            else f"The evidence against it is not clear: gaussian fields look like these samples, or less gaussian, "
            f"{check.chance:.0%} of the time.",
        ]
        if len(check.scores) < 300:
            said.append(f"With {len(check.scores)} samples only a strong departure would show.")
    else:
        said = [f"Use the law {law}."]
        if check.is_mixed:
            said.append(
                "Neighbours are mostly very alike and sometimes very different, as where patches have sharp edges. "
                "In a gaussian field they would differ more evenly, and extremes would scatter."
            )
        if check.alpha < math.inf:
            said.append(
                "High values are more continuous than low ones, as in veins and plumes."
                if check.lean > 0
                else "Low values are more continuous than high ones."
            )
        said.append(
            "It is worth using where the answer hangs on how extremes connect, or if the validation below shows a "
            "clear gain. Otherwise the gaussian law is the safer, since it alone allows for the model being a fit. "
            "Give the model file to 'Disjunctive kriging' or 'Simulate'."
        )
    if math.isnan(check.lean):
        said.append(
            "The close pairs are crowded on high or on low values. That alone moves the indicator variograms off every "
            "law's line, so whether highs connect more than lows cannot be told."
        )
    if check.hidden_share > 0.1:
        said.append(f"{check.hidden_share:.0%} of the samples are tied. Their scores were drawn as gaussian ones.")
    return said


def comparison_section(validations: Mapping[Law, Validation]) -> Html:
    columns = comparison_table(validations)
    rows = [
        [str(law), rmse, crps, f"{crps - columns['crps'][0]:+.3g} ± {error:.2g}" if row else "", f"{coverage:.1%}"]
        for row, (law, rmse, crps, coverage, error) in enumerate(zip(*columns.values()))
    ]
    return section(
        "Laws compared",
        table(["Law", "RMSE", "CRPS", "Against the first", "In the 90% interval"], rows),
        paragraph(
            f"By {next(iter(validations.values())).description}. Lower is better, and a difference under twice its "
            "standard error is no evidence. These scores judge one place at a time, and not how extremes connect."
        ),
    )


def _beta(beta: float) -> str:
    return f"{beta:.2g}" if beta < math.inf else "infinite"
