"""What a law's cases add up to."""

import time
from collections import Counter
from dataclasses import dataclass, field

from optima import cache
from optima.verdicts import Finding, fit, judge

ALLOWED_SHARE = 0.005


@dataclass
class Tally:
    """Fits by `mle` are counted apart from the others, so that neither hides the other's misses."""

    name: str
    samples: Counter = field(default_factory=Counter)
    missed: Counter = field(default_factory=Counter)
    regular: int = 0
    seconds: float = 0
    findings: list[Finding] = field(default_factory=list)

    def count(self, kind):
        return sum(finding.kind == kind for finding in self.findings)

    @property
    def passed(self):
        few = all(self.missed[group] <= ALLOWED_SHARE * count for group, count in self.samples.items())
        return few and not self.count("wrong value")


def check(cases, folder):
    tally = Tally(cases[0].name)
    for case in cases:
        x, event, references = cache.load(case, folder)
        start = time.process_time()
        fits = fit(case, x, event)
        tally.seconds += time.process_time() - start
        findings = judge(case, x, event, references, fits)
        group = "mle" if case.criterion == "mle" else "other"
        tally.samples[group] += case.count
        tally.missed[group] += sum(finding.kind == "missed" for finding in findings)
        tally.regular += sum(bool(reference.optima) for reference in references)
        tally.findings += findings
    return tally
