"""Run chapters at fresh seeds, and report each claim that failed or that nearly did."""

import argparse
import json
import secrets
import shutil
import sys
from concurrent.futures import as_completed
from pathlib import Path

from tqdm import tqdm

from lpcnb.book import batch
from lpcnb.book.chapters import SOURCE, BookError, Page, find_page, pages
from lpcnb.book.freshness import code_digest, digest, toolchain_digest
from lpcnb.book.locking import build_lock
from soak.report import report
from soak.trial import trial

SEEDS = 10**6


def soak(chapters: list[Page], count: int, out: Path, afresh: bool = False) -> int:
    """Bring each chapter to `count` runs of its present code, report, and return the exit status.

    A run is kept as soon as it ends, failed or not, so resuming cannot draw a failure away.
    """
    cores, cell_seconds = batch.limits()
    toolchain = toolchain_digest(chapters[0].root, out)
    folders = {p: out / f"{p.name}-{digest(toolchain, code_digest(p))[:12]}" for p in chapters}
    jobs = []
    for page, folder in folders.items():
        if afresh:
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        jobs += [(turn, page) for turn in range(len(_runs(folder)), count)]
    jobs.sort(key=lambda job: job[0])  # in rounds, so that a soak cut short has covered the book

    try:
        with batch.chapter_pool(cores) as pool:
            if len(chapters) > cores and jobs:
                batch.compile_searches(pool)
            futures = {
                pool.submit(trial, page, secrets.randbelow(SEEDS), cell_seconds): page
                for _, page in jobs
            }
            for future in tqdm(as_completed(futures), total=len(jobs), unit="run", disable=None):
                page = futures[future]
                _keep(future.result(), page.name, folders[page])
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.")
    runs = {page.name: _runs(folder) for page, folder in folders.items()}
    return int(not report(runs) or any(len(found) < count for found in runs.values()))


def _keep(run: dict, chapter: str, folder: Path) -> None:
    (draft := folder / "draft").write_text(json.dumps(run), encoding="utf-8")
    draft.replace(folder / f"{run['seed']}.json")
    tqdm.write(f"  {chapter:<18} seed {run['seed']:<7} {'FAILED' if run['failures'] else 'green'}")
    sys.stdout.flush()


def _runs(folder: Path) -> list[dict]:
    return [json.loads(path.read_bytes()) for path in sorted(folder.glob("*.json"))]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m soak", description=__doc__)
    add = parser.add_argument
    add("chapters", nargs="*", metavar="CHAPTER", help="by default, the whole book")
    add("--seeds", type=int, default=20, metavar="K", help="for each chapter (default: 20)")
    add("--out", type=Path, default="_build/soak", help="keeps the runs (default: _build/soak)")
    add("--afresh", action="store_true", help="forget the runs that are kept")
    options = parser.parse_args(arguments)
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    try:
        named = [find_page(name) for name in dict.fromkeys(options.chapters)]
        for page in named:
            if not page.is_chapter():
                raise BookError(f"the page {page.name!r} has no code to run")
        chapters = [page.snapshot() for page in named or pages(SOURCE) if page.is_chapter()]
        with build_lock(options.out):
            return soak(chapters, options.seeds, options.out, options.afresh)
    except (BookError, OSError) as error:
        print(f"soak: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
