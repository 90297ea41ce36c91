"""Run the benchmarks, each in a process of its own, and write their tables into docs/performance.md."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import machine

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "performance.md"
_BLOCK = re.compile(r"^<!-- benchmarks/(\w+)\.py -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)
_COLUMNS = {"what": "Measure", "peer": "Peer", "ours": "wpjax", "ratio": "Ratio", "target": "Target"}


def listed(page):
    """The benchmarks that have a table on the page, which are all that `run.py` runs."""
    return [found[1] for found in _BLOCK.finditer(page)]


def table(rows):
    keys = [key for key in _COLUMNS if any(row[key] for row in rows)]
    lines = [[_COLUMNS[key] for key in keys], *([row[key] for key in keys] for row in rows)]
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|---|" + "--:|" * (len(keys) - 1), *body])


def with_block(page, name, text):
    def replace(found):
        return f"<!-- benchmarks/{name}.py -->\n{text}\n<!-- end -->" if found[1] == name else found[0]

    return _BLOCK.sub(replace, page)


def measure(name, data):
    """The rows of one benchmark, or None if it failed."""
    with tempfile.TemporaryDirectory() as scratch:
        rows = Path(scratch) / "rows"
        # These would hold the peers' BLAS to an old processor's code.
        settings = {
            key: value for key, value in os.environ.items() if key not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
        }
        settings |= {"WPJAX_BENCHMARK_ROWS": str(rows)} | (
            {"WPJAX_BENCHMARK_DATA": str(data.absolute())} if data else {}
        )
        done = subprocess.run([sys.executable, HERE / f"{name}.py"], env=settings, check=False)
        if done.returncode or not rows.exists():
            return None
        return [json.loads(line) for line in rows.read_text(encoding="utf-8").splitlines()]


def main():
    known = [name for name in listed(PAGE.read_text(encoding="utf-8")) if name != "timing"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(known)}; all by default")
    parser.add_argument("--data", type=Path, help="a folder with the public models egg/, gslib/, reek/ and spe10/")
    given = parser.parse_args()
    if unknown := set(given.names) - set(known):
        parser.error(f"there is no benchmark {min(unknown)}")
    failed = []
    for name in given.names or known:
        print(f"\n{name}", flush=True)
        if rows := measure(name, given.data):
            PAGE.write_text(with_block(PAGE.read_text(encoding="utf-8"), name, table(rows)), encoding="utf-8")
        else:
            failed.append(name)
    # Last, so that this process holds no accelerator while the others run.
    PAGE.write_text(with_block(PAGE.read_text(encoding="utf-8"), "timing", f"Machine: {machine()}."), encoding="utf-8")
    sys.exit(f"Failed, and left as they were: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
