"""Run a study that runs/ defines, print its tables and draw its figures.

python scripts/study.py NAME [--full] [--skip LEVEL] [--jobs N] [--overwrite]
"""

import argparse
import importlib
import sys
from pathlib import Path

from studies.definition import Study
from studies.page import Page

import eulerfsi

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    names = sorted(path.stem for path in (ROOT / "runs").glob("*.toml"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help=f"{', '.join(names)}, or the path of a definition")
    parser.add_argument("--full", action="store_true", help="all the paper's levels")
    parser.add_argument("--skip", action="append", default=[], metavar="LEVEL", help="leave out a level, by its label")
    parser.add_argument("--jobs", type=int, help="members at a time; by default one for each core")
    parser.add_argument("--overwrite", action="store_true", help="compute kept results afresh")
    parser.add_argument("--output", type=Path, default=ROOT / "results" / "studies", help="for the results")
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images", help="for the figures")
    options = parser.parse_args()
    path = ROOT / "runs" / f"{options.name}.toml" if options.name in names else Path(options.name)
    if not path.is_file():
        parser.error(f"there is no study {options.name!r}; choose from {', '.join(names)}")

    folder = options.output / path.stem
    study = Study(path, options.full, options.skip)
    report = importlib.import_module(f"studies.{study.report}").report
    try:
        groups = study.run(folder, options.jobs, options.overwrite)
    except (eulerfsi.CaseError, eulerfsi.SimulationError) as error:
        sys.exit(f"Error: {error}")
    page = Page(folder / "tables.md", options.images, path.stem)
    page.say(f"## {study.description}")
    page.say(study.left_out)
    report(groups, study.measure, page)
    failures = {f"- {m.label}: {m.reason}": None for group in groups.values() for m in group if m.failed}
    if failures:
        page.say("These members failed:\n\n" + "\n".join(failures))


if __name__ == "__main__":
    main()
