"""Write the small files that the readers are tested on. Run it in this folder. All their data is simulated.

features/ covers each feature of each format, and features.jsonl is what the writing library reads back.
layouts/ holds one known map, saved as the programs of a lab save it. labs/ holds it in pieces, and points.
refused/ holds what must not be read. reported/ holds files that were once misread.
"""
import shutil
from pathlib import Path

import make_features
import make_labs
import make_layouts
import make_reported
import oracle


def main() -> None:
    for folder, write in (("features", make_features.write), ("refused", make_features.write_refused),
                          ("layouts", make_layouts.write), ("labs", make_labs.write)):
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir()
        write(Path(folder))
    make_reported.write(Path("reported"))
    Path("features.jsonl").write_text(oracle.survey(sorted(Path("features").iterdir())))


if __name__ == "__main__":
    main()
