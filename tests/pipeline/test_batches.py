import random
from itertools import combinations, pairwise

import pandas as pd
import yaml
from in_process import run
from project import STUDY

from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline.batches import cut
from lifedist_workflow.pipeline.plan import Plan


def test_cutting_uses_as_much_finished_work_as_any_choice_could():
    choose = random.Random(1)
    for _ in range(300):
        count, size = choose.randint(1, 30), choose.randint(1, 12)
        finished = list({range(*sorted(choose.sample(range(35), 2))) for _ in range(choose.randint(0, 6))})
        parts = cut(count, finished, size, stops=[count // 2])
        assert [number for part in parts for number in part] == list(range(count))
        new = [part for part in parts if part not in finished]
        assert all(len(part) <= size and not part.start < count // 2 < part.stop for part in new)
        fitting = sorted((part for part in finished if part.stop <= count), key=min)
        most = max(
            sum(map(len, chosen))
            for k in range(len(fitting) + 1)
            for chosen in combinations(fitting, k)
            if all(a.stop <= b.start for a, b in pairwise(chosen))
        )
        assert count - sum(map(len, new)) == most


def test_jobs_are_sized_by_their_cost(tmp_path):
    names = [f"own{i}" for i in range(10)]
    (plugin := tmp_path / "own.py").write_text(
        "import lifedist\n" + "".join(f"@lifedist.estimator('urg')\ndef {name}(x): ...\n" for name in names)
    )

    def jobs(**study):
        law = {"distribution": "urg", "parameters": {"beta": 1, "p": 0.5}, "keep_samples": False}
        config = {"results": str(tmp_path), "plugins": [str(plugin)], "studies": [STUDY | law | study]}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        return len(Plan(load_config([tmp_path / "config.yaml"])).batches)

    assert jobs(estimators=names, replicates=200) == 10
    assert 2 <= jobs(estimators=names[:1], replicates=2000) <= 10


def test_samples_of_every_size_and_scheme_read_as_one_table(tmp_path):
    schemes = [{"scheme": "complete"}, {"scheme": "last", "share": 0.2}]
    run(
        tmp_path,
        studies=[STUDY | {"n": [5, 10], "replicates": 3, "censoring": schemes, "estimators": ["mle"]}],
    )
    samples = pd.read_parquet(tmp_path / "s" / "samples").set_index(["scenario", "replicate"])
    assert len(samples) == 24 and samples.index.is_unique
    complete, censored = samples.loc["mu=0_sigma=2_n=5", 2], samples.loc["mu=0_sigma=1_n=10_last2", 0]
    assert len(complete.x) == 5 and complete.removed is None
    assert len(censored.x) == 8 and list(censored.removed) == [0] * 7 + [2]
