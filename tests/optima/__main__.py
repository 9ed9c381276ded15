"""Do lifedist's fits reach the best regular optimum of a SciPy search, and report the right likelihood?

A law fails if over 0.5% of its `mle` fits or of its other fits miss, or if any value is wrong.

  regular      samples in which the search found a regular optimum
  wrong value  log-likelihoods that differ from mpmath's
  below ridge  estimates clearly below a bounded ridge that the search found
  not local    estimates that SciPy improves on when it starts there
  beyond       estimates at a better regular optimum than the search found
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from optima import cache, plan
from optima.criteria import CRITERIA
from optima.tally import check

KINDS = ("wrong value", "below ridge", "not local", "beyond")
ROW = "{:18} {:>10} {:>12} {:>7} {:>11} {:>11} {:>9} {:>6} {:>6}  {}"


def arguments(argv):
    parser = argparse.ArgumentParser("optima", None, __doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("file", nargs="?", default=plan.LAWS, help="laws, and studies that give their points")
    add("--laws", nargs="+", metavar="NAME", help="only these laws")
    add("--criteria", nargs="+", choices=CRITERIA, help="these criteria, on every chosen law")
    add("--samples", type=int, default=100, help="for each point and n; a quarter as many unless by mle")
    add("--processes", type=int, default=1)
    add("--cache", default=cache.FOLDER, help="the folder of samples and references; or set OPTIMA_CACHE")
    add("--fill", action="store_true", help="compute the references and fit nothing")
    add("--verbose", action="store_true", help="list the fits of every column")
    options = parser.parse_args(argv)
    if min(options.samples, options.processes) < 1:
        parser.error("--samples and --processes must be at least 1")
    laws = plan.cases(options.file, options.samples, options.criteria)
    if unknown := set(options.laws or ()) - set(laws):
        parser.error(f"no such smooth law: {', '.join(sorted(unknown))}")
    return options, [laws[name] for name in options.laws or laws]


def fill(cases, folder):
    for case in cases:
        cache.load(case, folder)
    return cases[0].name


def each(function, laws, options):
    task = partial(function, folder=options.cache)
    if options.processes == 1:
        yield from map(task, laws)
    else:
        with ProcessPoolExecutor(options.processes) as pool:
            yield from pool.map(task, laws)


def row(tally):
    missed = [f"{tally.missed[g]}/{tally.samples[g]}" if tally.samples[g] else "" for g in ("mle", "other")]
    verdict = "ok" if tally.passed else "FAILED"
    return ROW.format(
        tally.name, *missed, tally.regular, *map(tally.count, KINDS), f"{tally.seconds:.1f}", verdict
    )


def main(argv=None):
    options, laws = arguments(argv)
    if options.fill:
        for name in each(fill, laws, options):
            print(name, flush=True)
        return 0
    print(ROW.format("law", "mle missed", "other missed", "regular", *KINDS, "fit s", ""))
    tallies = []
    for tally in each(check, laws, options):
        print(row(tally), flush=True)
        tallies.append(tally)
    for kind in ("missed", *KINDS) if options.verbose else ("missed", "wrong value"):
        if texts := [f.text for tally in tallies for f in tally.findings if f.kind == kind]:
            print(f"\n{kind}:", *texts, sep="\n  ")
    failed = [tally.name for tally in tallies if not tally.passed]
    print(
        f"\n{len(tallies) - len(failed)} of {len(tallies)} laws pass.",
        *(["Failed:", *failed] if failed else []),
    )
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
