"""What a reader is told first. The end of a run and the top of the report both say it, in this order."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from lifedist_engine.files import write_text
from lifedist_workflow.config.loading import Config
from lifedist_workflow.report.answers import Answer, application_answer, study_answers
from lifedist_workflow.report.findings import fit_notes
from lifedist_workflow.report.labels import MEASURE_TITLES, estimator_titles
from lifedist_workflow.report.ranking import leading_measure, standings
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

TABLES_HEADING = "Do we get the printed numbers?"
FITS_HEADING = "Fits to real data"
AGREES = (
    "A printed number agrees with ours if rounding and the chance variation of the two simulations can "
    "explain the difference."
)
CAUTION = "A difference may therefore be the fault of our fits, and not of the paper."
_WIDTH = 100


@dataclass
class Overview:
    """The answers for simulation tables and for fits to real data, and sentences on all else."""

    tables: list[Answer] = field(default_factory=list)
    fits: list[Answer] = field(default_factory=list)
    # The ranks of the studies that have no printed table, and the notes that came with the fits.
    remarks: list[str] = field(default_factory=list)
    # The warnings that stand beside no answer.
    warnings: list[str] = field(default_factory=list)

    def warn(self, answers: Sequence[Answer], warnings: Sequence[str]) -> None:
        """Put warnings beside the answers that they qualify, or at the end if there are none."""
        for place in [answer.warnings for answer in answers] or [self.warnings]:
            place.extend(warnings)


def overview(config: Config) -> Overview:
    folder = Folder(config.results)
    told = Overview()
    for study in config.studies:
        summary = Summary(folder, study)
        answers = list(study_answers(summary))
        told.tables += answers
        remarks = [*fit_notes(summary), *(_mean_ranks(summary) if study.is_ranked and not answers else [])]
        told.remarks += [f"{study.title or study.name}: {remark}" for remark in remarks]
        told.warn(answers, replace(config, studies=[study], applications=[]).warnings)
        answered = {name for answer in answers for name in answer.estimators}
        told.warnings += fit_warnings(summary, set(summary.targets) - answered)
    for application in config.applications:
        answers = [application_answer(folder, application)] if application.printed else []
        told.fits += answers
        told.warn(answers, replace(config, studies=[], applications=[application]).warnings)
    if told.warnings and (told.tables or told.fits):
        told.remarks.append("What follows concerns none of the answers above.")
    return told


def _mean_ranks(summary: Summary) -> Iterator[str]:
    measure, titles = leading_measure(summary), estimator_titles(summary.study)
    for group in standings(summary, measure):
        ranks = ", ".join(f"{titles[s.estimator]} {s.mean_rank:.2f}" for s in group)
        yield f"mean ranks by {MEASURE_TITLES[measure]}, with 1 the best: {ranks}."


def write_findings(config: Config, output: str) -> None:
    """The text that ends a run."""
    told = overview(config)
    name_width = max((len(answer.table) for answer in told.tables + told.fits), default=0)
    paragraphs = []
    if told.tables:
        paragraphs += [_wrapped([TABLES_HEADING, AGREES]), _answer_lines(told.tables, name_width)]
    if told.fits:
        paragraphs += [f"{FITS_HEADING}:", _answer_lines(told.fits, name_width)]
    paragraphs += [_wrapped([remark]) for remark in told.remarks]
    paragraphs += [_wrapped(["Warning:", warning]) for warning in told.warnings]
    write_text(output, "".join(f"{paragraph}\n\n" for paragraph in paragraphs))


def _answer_lines(answers: Sequence[Answer], name_width: int) -> str:
    lines = []
    for answer in answers:
        lines.append(f"  {answer.table:{name_width}}   {answer.word:17}   {answer.count}".rstrip())
        title = [] if answer.title == answer.table else [f"{answer.title.rstrip('.')}."]
        passages = [[*title, *answer.remarks], *([text] for text in answer.explanations.values())]
        if answer.warnings:
            passages.append(["Warning:", *answer.warnings, CAUTION])
        lines += [_wrapped(sentences, indent=6) for sentences in passages if sentences]
    return "\n".join(lines)


def _wrapped(sentences: Sequence[str], indent: int = 0) -> str:
    text = " ".join(" ".join(sentences).split())
    lines = textwrap.wrap(text, _WIDTH - indent, break_long_words=False, break_on_hyphens=False)
    return textwrap.indent("\n".join(lines), " " * indent)
