"""Make the training and test sets on which all systems are compared."""

import functools
import os
import random
from pathlib import Path

import common
from peers import Document, read_ldac

# Each has its files under STICKBREAK_DATA, and the flags that split it.
TEXTS = {
    "20news": (["20news/20news.jsonl.gz"], []),
    "wikipedia": ([f"big/wiki-{i}.jsonl.gz" for i in range(4)], ["--group-by", "title"]),
}
MOST_TEST_DOCUMENTS = 2000


@functools.cache
def split(name: str, group_by: str | None = None) -> common.Split:
    """Split a corpus that the studies know by name, or any file that Stickbreak reads."""
    if name in common.COUNTS and "STICKBREAK_SCORER" in os.environ:
        return common.split(name)
    if name in common.COUNTS:
        files, flags = [common.data(f"{name}/{name}.ldac.gz")], []
    elif name in TEXTS:
        files, flags = [common.data(file) for file in TEXTS[name][0]], TEXTS[name][1]
    else:
        files, flags = [Path(name).resolve()], ["--group-by", group_by] if group_by else []
    folder = common.WORK / "splits" / label(name)
    common.run(common.binary(), "split", *files, *flags, "--output-format", "ldac", "-o", folder)
    hold_out(folder)
    return common.Split(folder, folder / "train.ldac.vocab")


def label(name: str) -> str:
    return Path(name).name.split(".")[0]


def hold_out(folder: Path) -> None:
    """Hide a fifth of each test document's tokens, and drop words that training lacks."""
    seen = {word for doc in read_ldac(folder / "train.ldac") for word, _ in doc}
    rng, test = random.Random(1), read_ldac(folder / "test.ldac")
    with (folder / "observed.ldac").open("w") as observed, (folder / "heldout.ldac").open("w") as heldout:
        for doc in rng.sample(test, min(len(test), MOST_TEST_DOCUMENTS)):
            words = [(word, n, sum(rng.random() < 0.2 for _ in range(n))) for word, n in doc if word in seen]
            observed.write(line([(word, n - hidden) for word, n, hidden in words]))
            heldout.write(line([(word, hidden) for word, _, hidden in words]))


def line(doc: Document) -> str:
    fields = [f"{word}:{count}" for word, count in doc if count]
    return " ".join([str(len(fields)), *fields]) + "\n"
