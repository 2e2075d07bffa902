"""Repeat the experiment of Teh, Kurihara and Welling (2007) on KOS, Reuters and five newsgroups.

Each algorithm trains on nine tenths of every document's tokens, and predicts the others. The
paper's size is --documents 10000 --seeds 10 --sweeps 1000.
"""

import argparse
import gzip
import itertools
import json
import random
import statistics
from dataclasses import astuple, dataclass
from pathlib import Path

import common
from ldac import Document, line, read_ldac

FOLDER = common.WORK / "cvhdp"
# The paper does not name its groups.
GROUPS = {"comp.graphics", "rec.autos", "sci.space", "soc.religion.christian", "talk.politics.guns"}
# The paper's numbers of documents and words.
SIZES = {"kos": (3430, 6906), "reuters": (8433, 4593), "20news": (4716, 8424)}
# The paper's sum of a topic's prior.
BETA = 100
# The fits that are made at each K. The paper's variational LDA is the plain one.
FITS = {
    "cvhdp": ["cvhdp"],
    "cv-lda": ["cv-lda"],
    "plain vb-lda": ["vb-lda", "--no-warm-up", "--no-restarts"],
    "vb-lda": ["vb-lda"],
    "gibbs-lda": ["gibbs-lda"],
}


def read(name: str) -> tuple[list[Document], Path]:
    """Return a corpus's documents and its vocabulary file."""
    if name == "kos":
        source = [common.data("kos/kos.ldac.gz"), "--vocab", common.data("kos/vocab.kos.txt")]
    else:
        with gzip.open(common.data(f"{name}/{name}.jsonl.gz"), "rt", encoding="utf-8") as lines:
            records = [json.loads(record) for record in lines]
        texts = [r["text"] for r in records if r["text"] and (r.get("topics") or r.get("label") in GROUPS)]
        (FOLDER / "texts.jsonl").write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
        source = [FOLDER / "texts.jsonl", "--max-words", SIZES[name][1]]
    counts, vocabulary = common.run(common.binary(), "export", *source, "-o", FOLDER / "all.ldac").splitlines()
    return [doc for doc in read_ldac(Path(counts)) if doc], Path(vocabulary)


def split(name: str, most_documents: int) -> common.Split:
    """Draw the documents, and hide a tenth of their tokens."""
    (documents, vocabulary), rng = read(name), random.Random(1)
    documents = rng.sample(documents, min(len(documents), SIZES[name][0], most_documents))
    drawn = [[(word, n, sum(rng.random() < 0.1 for _ in range(n))) for word, n in doc] for doc in documents]
    (FOLDER / "train.ldac").write_text("".join(line([(w, n - h) for w, n, h in doc]) for doc in drawn))
    (FOLDER / "heldout.ldac").write_text("".join(line([(w, h) for w, _, h in doc]) for doc in drawn))
    print(f"\n{name}: {len(documents):,} documents, {sum(n for doc in documents for _, n in doc):,} tokens\n")
    return common.Split(FOLDER, vocabulary)


@dataclass(frozen=True)
class Outcome:
    """Nats per held-out token, the objective per training token, and the topics in use."""

    score: float
    objective: float
    topics: int


@dataclass(frozen=True)
class Experiment:
    test: common.Split
    threads: int
    sweeps: int
    alpha: float

    def fit(self, algorithm: str, topics: int, seed: int, *flags: object, name: str = "model") -> Outcome:
        eta = BETA / len(self.test.vocabulary.read_text().splitlines())
        flags += ("--algorithm", algorithm, "--topics", topics, "--seed", seed, "--eta", eta, "--threads", self.threads)
        if algorithm.endswith("lda"):
            flags += ("--alpha", self.alpha * topics)
        if algorithm.startswith("gibbs"):
            flags += ("--passes", self.sweeps)
        fit = common.fit(self.test, *flags, name=f"{FOLDER.name}/{name}")
        corpus = [self.test.train, "--predict", FOLDER / "heldout.ldac", "--vocab", self.test.vocabulary]
        rated = json.loads(common.run(common.binary(), "eval", fit.folder, *corpus, "--json", "--words", 2))
        return Outcome(rated["log_likelihood"], fit.trace[-1]["objective"] / rated["tokens"], len(rated["topics"]))


def report(label: str, outcomes: list[Outcome]) -> float:
    """Print a row of means over the seeds, and return the score. A sampler has no bound."""
    score, objective, topics = map(statistics.mean, zip(*map(astuple, outcomes), strict=True))
    bound = "" if label.startswith("gibbs") else f"{objective:.3f}"
    print(f"| {label} | {topics:.0f} | {score:.3f} | {bound} |", flush=True)
    return float(score)


def study(name: str, args: argparse.Namespace) -> common.Curves:
    experiment = Experiment(split(name, args.documents), args.threads, args.sweeps, args.alpha)
    seeds, curves = range(1, args.seeds + 1), common.Curves()
    print("| fit | topics in use | held-out score | bound |\n| --- | --: | --: | --: |")
    for (label, (algorithm, *flags)), k in itertools.product(FITS.items(), args.topics):
        outcomes = [experiment.fit(algorithm, k, s, *flags) for s in seeds]
        curves.setdefault(label, []).append((k, report(f"{label}, K = {k}", outcomes)))
    # The HDP sampler has no K, so it is drawn as a level.
    for start in (1, 100):
        label = f"gibbs-hdp from {start}"
        sampled = [experiment.fit("gibbs-hdp", start, s, name=f"sampled-{s}") for s in seeds]
        level = report(label, sampled)
        curves[label] = [(min(args.topics), level), (max(args.topics), level)]
    k = min(max(args.topics), *(outcome.topics for outcome in sampled))
    for algorithm in ("cvhdp", "cv-lda", "vb-lda"):
        outcomes = [experiment.fit(algorithm, k, s, "--init", FOLDER / f"sampled-{s}", "--forget") for s in seeds]
        report(f"{algorithm} from gibbs-hdp", outcomes)
    return curves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--documents", type=int, default=2000, help="most documents of a corpus")
    parser.add_argument("--topics", type=int, nargs="+", default=[40, 80, 120])
    parser.add_argument("--alpha", type=float, default=0.1, help="LDA's prior for each topic of a document")
    parser.add_argument("--sweeps", type=int, default=300, help="of the samplers")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    panels = {name: study(name, args) for name in args.corpora}
    print(common.plot("cvhdp", panels, "topics", "nats per held-out token"))


if __name__ == "__main__":
    main()
