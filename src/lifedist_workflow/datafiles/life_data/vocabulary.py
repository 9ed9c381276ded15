"""The words with which people head and fill the columns of life data, in lower case."""

import re


def _set(words: str) -> frozenset[str]:
    """An underscore joins the words of a phrase."""
    return frozenset(word.replace("_", " ") for word in words.split())


def words_of(text: str) -> list[str]:
    """`timeToFailure (h)` gives time, to, failure and h."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


# Cells.
FAILED = _set(
    """f fail fails failed failure failures event events dead death deaths died deceased broke broken
    fractured relapse relapsed observed uncensored not_censored exact
    ausfall ausgefallen defekt panne défaillance fallo falla falha отказ خراب خرابی شکست فوت"""
)
CENSORED = _set(
    """s c censored right_censored cnsr suspended suspension suspensions susp survived survivor survivors
    surviving alive living running still_running working still_working operating in_service runout run_out
    unfailed not_failed no_failure no_event did_not_fail withdrawn removed lost lost_to_follow_up
    intact unbroken ok pass passed zensiert intakt censuré censurado سالم سانسور سانسور_شده زنده"""
)
# Of the words for a censored time, these leave the side open.
EITHER_SIDE = _set("c censored cnsr zensiert censuré censurado سانسور سانسور_شده")
# These are statuses only beside a word or sign for a side.
MEASURED = _set("= detect detects detected quantified measured")
NON_DETECT = _set("nd n.d. n/d")
# These may mean left- or interval-censored, or something else, such as "left the study".
PERHAPS_BOUNDED = NON_DETECT | _set("left l lc i ic u below before not_detected undetected")
TRUE = _set("true t yes y ja oui sí بله wahr vrai")
FALSE = _set("false f no n nein non خیر falsch faux")
UNKNOWN = _set("? unknown unk unclear")

# Whole names. Under "cens" or "censor", 1 is a failure about as often as not, so they are in neither set.
EVENT_NAMES = _set(
    "event status delta e observed event_observed fail failed failure dead death died broken uncensored"
)
CENSORED_NAMES = _set("censored right_censored cnsr suspended suspension survived alive runout run_out")
COUNT_NAMES = _set(
    "count counts freq frequency quantity qty n_units number_of_units number_in_state number_in_group anzahl "
    "تعداد فراوانی"
)
INTERVAL_NAMES = (("left", "right"), ("lower", "upper"), ("l", "r"), ("l", "u"))

# Words within names.
OF_TIME = _set(
    """time times t life lives lifetime lifetimes duration durations age ttf tte futime survival aval mileage
    hour hours h hrs day days week weeks month months year years minutes seconds cycles km miles
    zeit lebensdauer stunden durée temps tiempo tempo время زمان عمر"""
)
# Beside dates, these are more likely a covariate or a part of a date.
OF_CALENDAR = _set("age day week month year")
OF_CENSORING = re.compile("cens|cnsr|suspen|zensi|سانسور")
OF_STATUS = _set("status state outcome result fate delta indicator flag mode zustand état estado وضعیت")
OF_COUNT = _set("count counts freq frequency quantity qty n num number units weight weights anzahl تعداد")
OF_REMOVALS = _set("r removals withdrawals")
OF_INTERVAL = _set("left right lower upper low high lo hi l u start begin end stop from inspected inspection")
OF_ENTRY = _set("entry enter entered truncation truncated trunc tstart")
OF_GROUPS = _set(
    """group sex gender batch lot treatment trt arm site plant line machine operator supplier vendor
    manufacturer brand model design material alloy colour color location region country shift lab rig
    stress temperature name side position direction orientation city"""
)
OF_KIND = _set("type kind category class code")
OF_SIGNS = _set("qualifier qual sign operator relation remark")
OF_REMARKS = _set("note notes remark remarks comment comments description bemerkung توضیحات")
OF_MINUTES = _set("mm min mins minute minutes ss sec secs seconds")
OF_HOURS = _set("h hh hr hrs hour hours")
OF_IDENTITY = _set("id serial sn rownames row index idx usubjid subjid unnamed ردیف")
# These number the units only if they are the whole name, or come with "no" or "number".
NUMBERED = _set("unit item part subject patient specimen case device component")
NUMBER_WORDS = _set("no nr num number")
# Beside a word for groups, these leave it the name of a group, as in "test site" and "batch no".
QUALIFIERS = OF_KIND | NUMBER_WORDS | _set("id of test heat production")
# Words that add nothing to the name of an indicator, as in is_censored.
FILLERS = _set("is was has flag indicator ind")
