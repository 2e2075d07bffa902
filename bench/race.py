"""Race Stickbreak against the peers, on the same splits and threads, with one scorer.

Each of our runs is one whole `stickbreak fit`, none of whose flags is chosen by a score. Each peer
is scored along its run. Every score is a line of OUT/results.jsonl, and a run that is there is not
repeated, so a race that was cut short goes on, and --again runs our side alone.
bench/standings.py then writes the tables and plots.
"""

import argparse
import json
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import common
import standings
from standings import Result

# The passes after which each peer is scored. Those that are not samplers start again for each.
ALONG = [10, 20, 30, 50, 70, 100, 150, 200, 250, 300, 400, 500, 700, 1000]
PEERS = {
    "warplda": ALONG,
    "mallet": ALONG,
    "tomotopy-lda": ALONG,
    "tomotopy-hdp": ALONG,
    "mallet-defaults": [1000],
    "tomotopy-hdp-defaults": [100, 1000],
    "gensim-hdp": [1],
    "gensim-lda": [1, 10],
    "scikit-learn": [20],
}
# Flags for `stickbreak fit`. A system with {topics} runs once for each of --topics, and one with
# {seconds} for each of --budgets.
OURS = {
    "auto": "",
    "auto-fixed": "--topics {topics} --moves none",
    "auto-time": "--time {seconds}s",
    "finest": "--algorithm cvhdp0 --detail 10",
    "gibbs-lda": "--algorithm gibbs-lda --topics 100",
    **{
        name: f"--algorithm {name}"
        for name in "hdp splitmerge hdp-stochastic cvhdp gibbs-hdp mc2 vb-lda cv-lda svi ssvi-a ssvi".split()
    },
}
# --time leaves out reading and writing. With this share of a peer's time, the whole process takes about a tenth.
BUDGET = 0.08
# These run once for each of --topics. The other peers get 100.
AT_EACH_COUNT = ["warplda", "mallet", "tomotopy-lda"]
# The peers need the count that auto finds, and auto-time needs their seconds.
ORDER = ["auto", *PEERS, *(system for system in OURS if system != "auto")]


@dataclass
class Race:
    corpus: str
    test: common.Split
    args: argparse.Namespace
    results: list[Result]

    def run(self, system: str, seed: int) -> None:
        for setting in self.settings(system):
            if (self.corpus, system, setting, seed) in {(r.corpus, r.system, r.setting, r.seed) for r in self.results}:
                continue
            self.results += list((self.ours if system in OURS else self.peer)(system, setting, seed))
            standings.save(self.args.out, self.results)

    def settings(self, system: str) -> list[float]:
        """Return the numbers of topics, or the budgets, with which a system runs, or else 0."""
        if system == "auto-time":
            return list(self.args.budgets or self.default_budgets())
        if system == "auto-fixed":
            return [int(count) for count in self.args.topics if count != "auto"]
        if system in AT_EACH_COUNT:
            return [self.found() if count == "auto" else int(count) for count in self.args.topics]
        return [0]

    def found(self) -> int:
        runs = [run for run in standings.runs(self.results, self.corpus) if run.system == "auto"]
        return round(runs[0].end.topics) if runs else sys.exit("--topics auto needs a run of the system auto")

    def default_budgets(self) -> list[float]:
        """Return BUDGET of the time of the quickest peer among those with the most topics."""
        peers = [run for run in standings.runs(self.results, self.corpus) if run.system in AT_EACH_COUNT]
        if not peers:
            sys.exit(f"auto-time needs --budgets, or a run of one of {', '.join(AT_EACH_COUNT)}")
        quickest = min(peers, key=lambda run: (-run.setting, run.end.seconds))
        return [max(round(quickest.end.seconds * BUDGET, 1), 0.1)]

    def ours(self, system: str, setting: float, seed: int) -> Iterator[Result]:
        folder = self.args.out / "model"
        shutil.rmtree(folder, ignore_errors=True)
        fit = [common.binary(), "fit", self.test.train, "--vocab", self.test.vocabulary, "-o", folder, "--only-model"]
        fit += ["--quiet", "--seed", seed, "--threads", self.args.threads]
        cost = common.measure(*fit, *OURS[system].format(topics=setting, seconds=setting).split())
        yield self.judge(Result(self.corpus, system, setting, seed, 0, cost.seconds, cost.memory), folder, True)

    def peer(self, system: str, setting: float, seed: int) -> Iterator[Result]:
        most = min(self.args.passes, PEERS[system][-1])
        passes = [n for n in PEERS[system] if n < most] + [most]
        words, folder = len(self.test.vocabulary.read_text().splitlines()), self.args.out / "peer"
        command = [sys.executable, "bench/peers.py", system, self.test.train, folder, "--words", words]
        command += ["--topics", setting or 100, "--seed", seed, "--threads", self.args.threads, "--passes", *passes]
        cost = common.measure(*command)
        for point in map(json.loads, cost.output.splitlines()):
            memory = point["memory"] or cost.memory
            result = Result(self.corpus, system, setting, seed, point["passes"], point["seconds"], memory)
            yield self.judge(result, Path(point["folder"]), point["passes"] == most)
        shutil.rmtree(folder)

    def judge(self, result: Result, model: Path, last: bool) -> Result:
        found = self.test.evaluate(model)
        result.topics, result.score = len(found["topics"]), found["log_likelihood"]
        if last and self.args.npmi:
            flags = ["--vocab", self.test.vocabulary, "--words", 10, "--json"]
            result.npmi = json.loads(common.run(common.binary(), "eval", model, self.test.train, *flags))["npmi"]
        if result.seed == 1 and result.system == "auto":
            self.cross_check(model, result.score)
        print(result, file=sys.stderr)
        return result

    def cross_check(self, model: Path, score: float) -> None:
        if scorer := os.environ.get("STICKBREAK_SCORER"):
            arrays = self.args.out / "arrays"
            common.run(common.binary(), "export", model, "--format", "npy", "-o", arrays)
            other = float(common.run(scorer, "score", self.test.folder, arrays / "topics.npy", arrays / "weights.npy"))
            if not abs(other - score) < 1e-3:
                sys.exit(f"eval gives {score}, but {scorer} gives {other}")


def kept_split(name: str, group_by: str | None, out: Path) -> common.Split:
    """Split a corpus once for a race, since its scores compare only on that split."""
    folder = out / "splits" / common.label(name)
    vocabulary = folder / "vocabulary.txt"
    if not vocabulary.exists():
        shutil.copyfile(common.split(name, group_by, out).vocabulary, vocabulary)
    return common.Split(folder, vocabulary)


def topic_count(text: str) -> str:
    if text != "auto" and int(text) < 1:
        raise ValueError(text)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--corpora", nargs="+", default=["kos", "ap", "nips", *common.TEXTS], help="names, or your files")
    add("--group-by", help="field of your files whose documents stay on one side of the split")
    add("--systems", nargs="*", choices=ORDER, metavar="NAME", help=f"{' '.join(ORDER)} (warplda needs WARPLDA)")
    add("--topics", nargs="+", type=topic_count, default=["100", "auto", "1000"], help="auto is the count that we find")
    add("--budgets", nargs="+", type=float, help="seconds for auto-time (default: 8%% of the quickest peer's)")
    add("--passes", type=int, default=1000, help="most passes of a peer")
    add("--again", action="store_true", help="run our systems anew, and keep the peers' results")
    add("--npmi", action=argparse.BooleanOptionalAction, default=True, help="measure each run's last coherence")
    add("--seeds", type=int, default=3)
    add("--threads", type=int, default=2)
    add("--out", type=lambda text: Path(text).resolve(), default=common.WORK / "race")
    args = parser.parse_args()
    systems = args.systems
    if systems is None:
        systems = [system for system in ORDER if system != "warplda" or "WARPLDA" in os.environ]
    args.out.mkdir(parents=True, exist_ok=True)
    results = standings.load(args.out)
    for name in args.corpora:
        corpus = common.label(name)
        if args.again:
            results = [r for r in results if not (r.corpus == corpus and r.system in OURS and r.system in systems)]
        race = Race(corpus, kept_split(name, args.group_by, args.out), args, results)
        for system in sorted(systems, key=ORDER.index):
            for seed in range(1, args.seeds + 1):
                race.run(system, seed)
    standings.write(args.out)


if __name__ == "__main__":
    main()
