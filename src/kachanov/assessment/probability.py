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
FINEST = 0.005  # of a probability. With one input, all scrambles may count the same points and agree
SELDOM_SEEN = 1e-3  # the share of an input's measurements that lie beyond a value, below which few data sets have any
CURVE_POINTS = 80

type Chances = Callable[[Population], np.ndarray]  # (scramble, date)


def probabilities(case: Case, scatter: Scatter, solves: int) -> Assessment:
    study, unit = case.study, f" {case.units.time}".rstrip()
    if not (parts := scatter.parts):
        names = ["failure_probability", *["conditional_failure_probability"] * bool(study.service_time)]
        answers = [Answer(name, math.nan, math.nan, t) for name in names for t in study.by]
        return Assessment(answers, [f"no probability of failure: {scatter.doubt}"], [], scatter.doubt)

    times = resolved(parts, dates := scatter.clock.at(np.array(study.by)))
    values, numerical, sampling = with_errors(scatter, lambda some: some.failed_by(dates))
    errors = np.maximum(numerical + sampling, RAREST * (times != dates))
    answers = [Answer("failure_probability", *found) for found in zip(values, errors, study.by, strict=True)]
    by_date = [importance(case, scatter, t) for t in times]
    lines, warnings = [], list(scatter.warnings)
    for answer, shares, t, date in zip(answers, by_date, times, dates, strict=True):
        most, by = max(shares, key=shares.__getitem__), f"by {answer.time:g}{unit}"
        matters = f"; {most} matters most ({100 * shares[most]:.0f} %)" * bool(len(shares) > 1 and t == date)
        lines.append(f"fails {by} with a probability {_worded(answer)}{matters}")
        if t > date:
            warnings.append(f"a failure {by} lies so far in the tail that no data can bear out its probability")
        elif answer.value < 0.5:
            warnings += [f"a failure {by} {tail}" for tail in _unsupported(case, parts, t)]

    if served := study.service_time:
        later, survival = _conditional(scatter, answers, served), f"survived {served:g}{unit}"
        answers += later
        if math.isnan(later[0].value):
            lines.append(f"hardly any part has {survival}, so there is no probability for one that has")
        lines += [
            f"if it has {survival}, it fails by {answer.time:g}{unit} with a probability {_worded(answer)}"
            for answer in later
            if answer.time > served and not math.isnan(answer.value)
        ]
    lines += [f"the probabilities have no error bar: {scatter.doubt}"] * bool(scatter.doubt)
    details = Reliability(numerical.tolist(), sampling.tolist(), by_date, _curve(scatter, study.by), solves)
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
    least = FINEST * np.minimum(values, 1 - values)
    return values, numerical, of_surface + np.maximum(INTEGRATION_SAFETY * of_integration, least)


def _conditional(scatter: Scatter, failures: list[Answer], served: float) -> list[Answer]:
    """Among the parts that outlast their time in service. There is no answer if hardly any does."""
    log_times = scatter.clock.at(np.array([served, *(max(answer.time, served) for answer in failures)]))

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


def _worded(answer: Answer) -> str:
    value, error = answer.value, answer.error_bar
    if math.isnan(error):
        return f"of about {value:.1g}"
    if error > value:
        return f"below {value + error:.2g}" + f", and perhaps {value:.1g}" * bool(value > RAREST)
    return f"above 1 - {1 - value + error:.2g}" if error > 1 - value else f"of {with_bar(value, error)}"


def _curve(scatter: Scatter, dates: tuple[float, ...]) -> list[list[float]]:
    assert scatter.parts
    first, early, late = scatter.clock.times(scatter.parts.quantile(np.array([RAREST, 1e-4, 0.99])))
    first, last = max(first, min(early, 0.9 * dates[0])), min(max(late, dates[-1]), scatter.known_until)
    if first >= last:
        return []
    readings = scatter.clock.at(times := np.geomspace(first, last, CURVE_POINTS))
    reach = 0 if scatter.doubt else scatter.numerical + scatter.parts.errors
    curves = [scatter.parts.shifted(side * reach).failed_by(readings).mean(axis=0) for side in (0, 1, -1)]
    return list(np.column_stack([times, *curves]).tolist())
