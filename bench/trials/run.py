#!/usr/bin/python3
"""Try a built fluxtrace on one set of cases, and print the tally last. README.md explains the sets and verdicts."""
import argparse
import os
import sys
from pathlib import Path

SETS = ["measured", "slips", "scenes", "wild", "traps", "loop", "layouts", "checks"]


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.dont_write_bytecode = True
    sys.path.append(str(Path(__file__).resolve().parent.parent / "peer"))
    import checks
    import layouts
    import loop
    import scenes
    import slips
    import traps
    import trial
    import wild

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("only", nargs="*", help="keep the cases whose names start with one of these")
    parser.add_argument("--seeds", default="0:3", metavar="A:B", help="from A up to but not including B")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave each case's input and recipe there")
    parser.add_argument("--unnamed", action="store_true", help="do not tell init the model")
    parser.add_argument("--way", choices=["guided", "blind", "whole", "first"], default="guided", help="for loop")
    args = parser.parse_intermixed_args()
    seeds, only = range(*map(int, args.seeds.split(":"))), tuple(args.only or [""])
    if args.set in ("layouts", "checks"):
        module, verb = (layouts, "load right") if args.set == "layouts" else (checks, "hold")
        held = module.attempt_all(args.program, seeds[0], only, args.keep)
        print(f"{sum(held.values())} of {len(held)} {args.set} {verb}")
        sys.exit(not held or not all(held.values()))
    if args.set == "measured":
        if not os.environ.get("FLUXTRACE_SHARED"):
            parser.error("the measured set needs other labs' data: set FLUXTRACE_SHARED, as docs/maintaining.md says")
        sys.path.append(str(Path(os.environ["FLUXTRACE_SHARED"], "trials")))
        import measured  # its right answers stay beside the data
        cases = measured.cases()
    elif args.set == "loop":
        cases = loop.cases(args.program, args.way, seeds)
    else:
        cases = {"slips": slips, "scenes": scenes, "wild": wild, "traps": traps}[args.set].cases(seeds)
    cases = [trial.unnamed(c) if args.unnamed else c for c in cases if c.name.startswith(only)]
    print(trial.Tally(trial.attempt_all(args.program, cases, args.keep)))


if __name__ == "__main__":
    main()
