"""Reads `go test -json`, and prints each package's verdict, each failure's output, and each test that was skipped."""
import json
import sys
from collections import defaultdict


def main() -> None:
    said: dict[tuple[str, str], list[str]] = defaultdict(list)
    for line in sys.stdin:
        event = json.loads(line)
        package, test, action = event.get("Package", ""), event.get("Test", ""), event["Action"]
        if action == "build-output":
            print(event["Output"], end="")
        elif action == "output":
            said[package, test].append(event["Output"])
        elif action in ("pass", "fail", "skip"):
            output = said.pop((package, test), [])
            if action == "fail":
                # A test that panics or times out has no verdict of its own.
                unfinished = [text for (owner, _), texts in said.items() if owner == package for text in texts]
                print("".join(output if test else unfinished + output), end="", flush=True)
            elif action == "skip" and test:
                reason = [text.strip() for text in output if "needs" in text or "_test.go" in text]
                print(f"skipped {package} {test}: {' '.join(reason[-1:])}", flush=True)
            elif action == "pass" and not test:
                print(f"ok      {package} {event['Elapsed']:.0f} s", flush=True)


if __name__ == "__main__":
    main()
