"""The workflows that fit a model and check it."""

from __future__ import annotations

from ..inference.advice import advise
from ..inference.validation import ValidationOptions, compare_laws, comparison_table, cross_validate
from ..laws.text import parse_law
from ..runtime.progress import progress_span
from .looks import Look
from .modelling import diagnosis_of, is_saved, model_of, model_options, neighbourhood_of
from .request import Request
from .results import Results, Table


def fit(request: Request) -> Results:
    model = model_of(request)
    values = {"FITTED_VARIOGRAM": str(model.variogram)}
    return Results(values=values, model=model, findings=lambda: {"diagnosis": diagnosis_of(request, model)})


def check_law(request: Request) -> Results:
    saved = model_of(request) if is_saved(request) else None
    advice = advise(request.samples, model_options(request), saved)
    values, found = {"RECOMMENDED_LAW": str(advice.model.law)}, {"advice": advice, "samples": request.samples}
    return Results(values=values, model=advice.model, findings=lambda: found, refit=advice.options)


def validate(request: Request) -> Results:
    samples, search, modelling = request.samples, neighbourhood_of(request), model_options(request)
    options = ValidationOptions(request["SCHEME"], request["FOLDS"], request["BLOCK_SIZE"], request["SEED"])
    laws, refits = list(map(parse_law, request["COMPARE_LAWS"])), request["REFIT"] and not is_saved(request)
    with progress_span(0, 0.2):
        model = model_of(request)
    laws = [law for law in dict.fromkeys(laws) if law != model.law]
    with progress_span(0.2, middle := 0.2 + 0.8 / (1 + len(laws))):
        validation = cross_validate(model, samples, options, search, modelling if refits else None)
    with progress_span(middle, 1):
        compared = {model.law: validation, **compare_laws(laws, model, samples, modelling, options, search, refits)}
    rows = Table.of_samples(request["INPUT"], samples, validation.columns())._replace(
        look=Look(f"{samples.name}: validation")
    )
    return Results(
        tables=lambda: {"OUTPUT": rows, "COMPARISON": Table(comparison_table(compared))},
        values={"RMSE": validation.rmse, "CRPS": validation.crps, "COVERAGE": validation.coverage},
        findings=lambda: {"diagnosis": diagnosis_of(request, model, validation), "compared": compared},
    )
