"""The probability of failure by each date, its errors, and the inputs that decide it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from kachanov.answer import with_bar
from kachanov.assessment.sampling import RAREST, density, resolved
from kachanov.assessment.scatter import Scatter, values_at
from kachanov.assessment.surface import SCRAMBLES, Population
from kachanov.case.schema import Case
from kachanov.verification.findings import Answer, Assessment, Reliability

INTEGRATION_SAFETY = 4  # standard errors, from eight scrambles
SELDOM_SEEN = 1e-3  # the share of an input's measurements that lie beyond a value, below which few data sets have any
CURVE_POINTS = 80

type Chances = Callable[[Population], np.ndarray]  # (scramble, date)


def probabilities(case: Case, scatter: Scatter, solves: int) -> Assessment:
    study, unit = case.study, f" {case.units.time}".rstrip()
    served, dates = study.service_time, np.log(study.by)
    names = ["failure_probability", *["conditional_failure_probability"] * bool(served)]
    if not (parts := scatter.parts):
        answers = [Answer(name, math.nan, math.nan, t) for name in names for t in study.by]
        return Assessment(answers, [f"no probability of failure: {scatter.doubt}"], [], scatter.doubt)

    values, numerical, sampling = with_errors(scatter, lambda some: some.failed_by(dates))
    # So far out, all that is known is that it is no likelier than the last time that is resolved.
    times = resolved(parts, dates)
    errors = np.where(times == dates, numerical + sampling, sum(with_errors(scatter, lambda some: _tail(some, times))))
    answers = [Answer(names[0], value, error, t) for value, error, t in zip(values, errors, study.by, strict=True)]
    by_date = [importance(case, scatter, t) for t in times]
    lines, warnings = [], list(scatter.warnings)
    for answer, shares, t, date in zip(answers, by_date, times, dates, strict=True):
        most, by = max(shares, key=shares.__getitem__), f"by {answer.time:g}{unit}"
        matters = f"; {most} matters most ({100 * shares[most]:.0f} %)" * bool(len(shares) > 1 and t == date)
        lines.append(f"fails {by} with a probability {_worded(answer, t - date)}{matters}")
        if t > date:
            warnings.append(f"a failure {by} lies so far in the tail that no data can bear out its probability")
        elif answer.value < 0.5:
            warnings += [f"a failure {by} {tail}" for tail in _unsupported(case, parts, t)]

    if served:
        later = _conditional(scatter, answers, served)
        answers += later
        lines += [
            f"if it has survived {served:g}{unit}, it fails by {answer.time:g}{unit} with a probability "
            + _worded(answer, t - date)
            for answer, t, date in zip(later, times, dates, strict=True)
            if answer.time > served and not math.isnan(answer.value)
        ]
    lines += [f"the probabilities have no error bar: {scatter.doubt}"] * bool(scatter.doubt)
    details = Reliability(numerical.tolist(), sampling.tolist(), by_date, _curve(scatter, dates), solves)
    return Assessment(answers, lines, warnings, scatter.doubt, details)


def with_errors(scatter: Scatter, chances: Chances) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their values, what the error of the lives can add to them, and what that of the surface can add beyond it."""
    assert scatter.parts
    parts, found = scatter.parts, chances(scatter.parts)
    values, unknown = found.mean(axis=0), np.full(found.shape[1], np.nan)
    if scatter.doubt:
        return values, unknown, unknown

    def change(error: np.ndarray | float) -> np.ndarray:
        return np.max([abs(chances(parts.shifted(side * error)).mean(axis=0) - values) for side in (-1, 1)], axis=0)

    numerical, of_integration = change(scatter.numerical), found.std(axis=0, ddof=1) / math.sqrt(SCRAMBLES)
    of_surface = (change(scatter.numerical + parts.errors) - numerical).clip(min=0)
    return values, numerical, of_surface + INTEGRATION_SAFETY * of_integration


def _tail(parts: Population, log_times: np.ndarray) -> np.ndarray:
    """The lesser of the shares that fail and that survive."""
    failed = parts.failed_by(log_times)
    return np.asarray(np.minimum(failed, 1 - failed))


def _conditional(scatter: Scatter, failures: list[Answer], served: float) -> list[Answer]:
    """Among the parts that outlast their time in service. There is no answer if hardly any does."""
    log_times = np.log([served, *(max(answer.time, served) for answer in failures)])

    def chances(parts: Population) -> np.ndarray:
        failed = parts.failed_by(log_times)
        survived = np.where(1 - failed[:, :1] > RAREST, 1 - failed[:, :1], np.nan)
        return np.asarray((failed[:, 1:] - failed[:, :1]) / survived)

    values, numerical, sampling = with_errors(scatter, chances)
    # A surface that is off by the same at both times would hide its error in their difference.
    least = [
        a.error_bar * (value / a.value if a.value > RAREST else 1) for a, value in zip(failures, values, strict=True)
    ]
    found = zip(values, np.maximum(numerical + sampling, least), failures, strict=True)
    return [Answer("conditional_failure_probability", value, error, a.time) for value, error, a in found]


def importance(case: Case, scatter: Scatter, log_time: float) -> dict[str, float]:
    """The squared direction cosines of first-order reliability, averaged over the parts that fail at that time."""
    assert scatter.parts and scatter.surface
    near = scatter.parts.failing_at(log_time)
    squares = scatter.surface.slopes(scatter.parts.inputs[near]) ** 2
    shares = np.average(squares / squares.sum(axis=1, keepdims=True).clip(1e-300), 0, scatter.parts.weights[near])
    return dict(zip(case.study.uncertain, shares.tolist(), strict=True))


def _unsupported(case: Case, parts: Population, log_time: float) -> list[str]:
    inputs = parts.inputs[parts.failing_at(log_time)]
    likeliest = inputs[density(inputs).argmax()]
    key, value = list(values_at(case, likeliest).items())[furthest := abs(likeliest).argmax()]
    distance = abs(likeliest[furthest])
    if (share := ndtr(-np.linalg.norm(likeliest))) > SELDOM_SEEN / 10 and ndtr(-distance) > SELDOM_SEEN:
        return []
    return [
        f"lies far in the tail, with {key} at {value:.4g}, {distance:.1f} deviations out. Data bear that out only if "
        f"they are of {float(f'{1 / share:.1g}'):,.0f} parts or more. Else it rests on the shape of the distributions"
    ]


def _worded(answer: Answer, beyond: float) -> str:
    """`beyond` is positive for a date before those that are resolved, and negative for one after them."""
    if math.isnan(answer.error_bar):
        return f"of about {answer.value:.1g}"
    if beyond:
        bound = 2 * answer.error_bar
        return f"below {bound:.1g}" if beyond > 0 else f"above 1 - {bound:.1g}"
    return f"of {with_bar(answer.value, answer.error_bar)}"


def _curve(scatter: Scatter, log_dates: np.ndarray) -> list[list[float]]:
    assert scatter.parts
    first, early, late = scatter.parts.quantile(np.array([RAREST, 1e-4, 0.99]))
    last = min(max(late, log_dates.max()), math.log(scatter.known_until))
    if (first := max(first, min(early, log_dates.min() - 0.1))) >= last:
        return []
    times = np.linspace(first, last, CURVE_POINTS)
    reach = 0 if scatter.doubt else scatter.numerical + scatter.parts.errors
    curves = [scatter.parts.shifted(side * reach).failed_by(times).mean(axis=0) for side in (0, 1, -1)]
    return list(np.column_stack([np.exp(times), *curves]).tolist())
