"""`python -m benchmarks`: choose the models, run the solvers, report."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import solverkit as sk
from benchmarks import arguments, report
from benchmarks.cases import Case, UsageError, disguised, from_folder, generated
from benchmarks.profiles import plot_profile
from benchmarks.runner import Record, benchmark
from benchmarks.solvers import SOLVERS, Settings
from benchmarks.summary import summarise
from benchmarks.verdicts import Reference
from solverkit.model.options import Options

EXIT_WRONG, EXIT_USAGE, EXIT_INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    args = arguments.parser().parse_args(argv)
    try:
        return _run(args)
    except (UsageError, OSError) as error:
        print(f"python -m benchmarks: error: {error}", file=sys.stderr)
        return EXIT_USAGE
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        return EXIT_INTERRUPTED


def _run(args: Namespace) -> int:
    cases, settings = _cases(args), _settings(args)
    name_width = max(len("model"), *(len(case.name) for case in cases))
    print(report.record_header(name_width), flush=True)
    records: list[Record] = []
    for case in cases:
        for record in benchmark(case, args.solvers, settings, args.tol):
            print(report.record_line(record, name_width), flush=True)
            records.append(record)

    summaries = summarise(records, settings.time_limit)
    print(f"\n{report.summary_table(summaries, settings.time_limit)}")
    if args.csv:
        report.write_csv(records, args.csv)
    if args.plot:
        subject = args.folder.resolve().name if args.folder else "generated models"
        plot_profile(records, f"Performance profile: {subject}", args.plot)
    return EXIT_WRONG if summaries and summaries[0].wrong else 0


def _cases(args: Namespace) -> list[Case]:
    if (args.folder is None) == (args.generate is None):
        raise UsageError("give either a FOLDER of models or --generate")
    if args.generate:
        sizes = args.nonzeros or [arguments.DEFAULT_NONZEROS]
        cases = generated(args.generate, sizes, args.seed or 0)
    elif args.nonzeros or args.seed is not None:
        raise UsageError("--nonzeros and --seed go with --generate, not with a folder")
    else:
        cases = from_folder(args.folder)

    if args.only:
        if missing := set(args.only) - {case.name for case in cases}:
            raise UsageError(f"--only: there is no model named {', '.join(sorted(missing))}")
        cases = [case for case in cases if case.name in args.only]
    if args.expect:
        cases = [replace(c, reference=c.reference or Reference(args.expect)) for c in cases]
    return cases if args.disguise is None else [disguised(case, args.disguise) for case in cases]


def _settings(args: Namespace) -> Settings:
    options = dict(args.set)
    if options and SOLVERS["solverkit"] not in args.solvers:
        raise UsageError("--set gives options to solverkit, which is not among --solvers")
    try:
        Options.from_keywords(options)
    except sk.InputError as error:
        raise UsageError(f"--set: {error}") from None
    return Settings(args.time_limit, args.threads, int(args.memory_limit * 2**30), options)
