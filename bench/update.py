"""Score a model that was updated with --init beside one that was fitted to everything at once."""

import argparse

import common


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="*", default=["kos"])
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--threads", default="2")
    args = parser.parse_args()
    for name in args.corpora:
        test = common.split(name)
        flags = ["--vocab", test.vocabulary, "--algorithm", args.algorithm, "--threads", args.threads]
        lines = test.train.read_text().splitlines(keepends=True)
        early, late, cut = common.WORK / "early.ldac", common.WORK / "late.ldac", len(lines) * 3 // 4
        early.write_text("".join(lines[:cut]))
        late.write_text("".join(lines[cut:]))
        old = common.fit(early, *flags, name="old")
        fits = {
            "three quarters": old,
            "updated with the rest": common.fit(late, *flags, "--init", old.folder, name="updated"),
            "the same with --forget": common.fit(late, *flags, "--init", old.folder, "--forget", name="forgetful"),
            "all at once": common.fit(test.train, *flags),
        }
        for label, fit in fits.items():
            print(f"{name}, {label}: {fit.score(test):.4f} with {fit.topics} topics", flush=True)


if __name__ == "__main__":
    main()
