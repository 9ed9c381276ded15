"""Which scenarios and estimators share a row of panels, in the figures against sample size."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lifedist_workflow.report.figures.style import COLOURS
from lifedist_workflow.report.labels import point_label, scenario_labels
from lifedist_workflow.scenario import Scenario

_MOST_LINES = len(COLOURS)

# The scenarios that differ in n alone, which a line joins.
Setting = list[Scenario]


class Series(NamedTuple):
    label: str
    estimator: str
    scenarios: Setting


class Row(NamedTuple):
    title: str
    series: list[Series]


def trend_rows(scenarios: Sequence[Scenario], titles: Mapping[str, str]) -> list[Row]:
    """The lines are the estimators in `titles` or the settings, whichever needs fewer rows."""
    settings = defaultdict(list)
    for scenario, label in zip(scenarios, scenario_labels(scenarios, with_n=False), strict=True):
        settings[label].append(scenario)
    groups = list(_split(list(settings.values())))
    if len(settings) <= len(groups) * len(titles):
        return [
            Row(label if len(settings) > 1 else "", [Series(text, e, setting) for e, text in titles.items()])
            for label, setting in settings.items()
        ]
    in_study = _varying(list(settings.values()))
    rows = []
    for group in groups:
        # The legend has what tells a row's lines apart, and its title what tells it from the other rows.
        in_row = _varying(group) or in_study
        shared = [text for name, text in _factors(group[0]).items() if name in in_study - in_row]
        labels = [", ".join(text for name, text in _factors(own).items() if name in in_row) for own in group]
        for estimator, title in titles.items():
            series = [Series(label, estimator, own) for label, own in zip(labels, group, strict=True)]
            rows.append(Row(", ".join([title, *shared]), series))
    return rows


def _factors(setting: Setting) -> dict[str, str]:
    """The words for each true value, such as "p = 0.5", and last for the censoring."""
    texts = {name: point_label({name: value}) for name, value in setting[0].truth.items()}
    return texts | {"censoring": setting[0].censoring.series}


def _varying(settings: list[Setting]) -> set[str]:
    first = _factors(settings[0])
    return {name for setting in settings for name, text in _factors(setting).items() if text != first[name]}


def _split(settings: list[Setting]) -> Iterator[list[Setting]]:
    """Groups that are small enough for a panel, and if possible share the value of a factor."""
    if len(settings) <= _MOST_LINES:
        yield settings
        return
    # A split is useful if its groups hold two lines or more on average.
    splits = [groups for groups in _by_each_factor(settings) if 1 < len(groups) <= len(settings) / 2]
    if not splits:
        yield from _ranges(settings)
        return
    sufficient = [groups for groups in splits if max(map(len, groups.values())) <= _MOST_LINES]
    for group in min(sufficient or splits, key=len).values():
        yield from _split(group)


def _by_each_factor(settings: list[Setting]) -> list[dict[str, list[Setting]]]:
    """The settings grouped by the value of each parameter in turn, and last by their censoring."""
    factors: dict[str, dict[str, list[Setting]]] = defaultdict(lambda: defaultdict(list))
    for setting in settings:
        for name, text in _factors(setting).items():
            factors[name][text].append(setting)
    return list(factors.values())


def _ranges(settings: list[Setting]) -> Iterator[list[Setting]]:
    """Where hardly any value is repeated, split by ranges of the parameter that has the most values."""
    name = max(settings[0][0].truth, key=lambda name: len({own[0].truth[name] for own in settings}))
    ordered = sorted(settings, key=lambda setting: setting[0].truth[name])
    size = math.ceil(len(ordered) / math.ceil(len(ordered) / _MOST_LINES))
    for start in range(0, len(ordered), size):
        yield ordered[start : start + size]
