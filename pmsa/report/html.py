"""The HTML report: one page that holds its own data, style and script."""

import collections
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.sequences import Alignment
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import GuideTree
from pmsa.core.views import colour_groups, letter_colours
from pmsa.ensemble.regions import disputed_regions
from pmsa.ensemble.support import Ensemble
from pmsa.evaluate.objective import Objective
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.reading import load_ensemble
from pmsa.pipeline.confidence import rate
from pmsa.pipeline.fitted import fitted_aligner
from pmsa.pipeline.guiding import guide_of_aligned, plan_for
from pmsa.pipeline.planning import make_plan
from pmsa.pipeline.preparing import set_up
from pmsa.progressive.family import Family, gather_family
from pmsa.report.columns import consensus_of
from pmsa.scoring.settings import Scores

MOST_CELLS = 50_000_000
MOST_REGIONS = 30
MOST_ALTERNATIVES = 4
MOST_REGION_ROWS = 30
WIDEST_REGION = 120
BINS = 30


def _tree_layout(tree: GuideTree) -> dict[str, Any]:
    """Where each node lies: x from 0 at the root to 1, and y as a row number."""
    order, children = tree.leaf_order(), tree.children.tolist()
    y = np.argsort(order).astype(float).tolist()
    for first, second in children:
        y.append((y[first] + y[second]) / 2)
    lengths = np.maximum(tree.lengths, 0) if (tree.lengths > 0).any() else np.ones(len(y))
    x = np.zeros(len(y))
    for node, pair in reversed(list(enumerate(children, len(tree)))):
        x[pair] = x[node] + lengths[pair]
    return {
        "order": order,
        "children": children,
        "x": (x / (x.max() or 1)).round(4).tolist(),
        "y": np.round(y, 2).tolist(),
        "labels": tree._labels,
    }


def _ensemble_facts(ensemble: Ensemble, family: Family) -> tuple[Alignment, Array, dict[str, Any]]:
    summary, objective = ensemble.summary(), Objective(family)
    distinct = [ensemble.alignment(ensemble.placement(k)) for k in range(len(ensemble.copies))]
    scores = [objective.plain(objective.total(family.placement_in(one.rows))) for one in distinct]
    counts, edges = np.histogram(scores, BINS, weights=ensemble.copies)
    regions = disputed_regions(summary.consensus, distinct, ensemble.copies)
    shown: list[dict[str, Any]] = [
        {
            "start": region.start + 1,
            "end": region.end,
            "ways": len(region.alternatives),
            "alternatives": [
                {
                    "share": count / summary.size,
                    "rows": [row[:WIDEST_REGION] for row in rows[:MOST_REGION_ROWS]],
                }
                for rows, count in collections.Counter(region.alternatives).most_common(
                    MOST_ALTERNATIVES
                )
            ],
        }
        for region in sorted(regions, key=lambda region: max(region.alternatives.values()))[
            :MOST_REGIONS
        ]
    ]
    facts = {
        "summary": summary,
        "bins": list(zip(counts.tolist(), edges.tolist(), edges[1:].tolist(), strict=False)),
        "regions": sorted(shown, key=lambda region: region["start"]),
        "all_regions": len(regions),
    }
    return summary.consensus, summary.support.columns, facts


def render_page(source: Any, scores: Scores, method: Method, resources: Resources) -> str:
    import jinja2

    with resources.capped():
        alignments = load_ensemble(source)
        alignment, second = next(alignments), next(alignments, None)
        if len(alignment) * alignment.width > MOST_CELLS:
            raise PmsaError(
                f"{alignment.source}: {len(alignment):,} x {alignment.width:,} is too "
                f"large for a page; the limit is {MOST_CELLS:,} cells"
            )
        title = Path(alignment.source.partition(", alignment at line")[0]).name
        family = gather_family(alignment.ungapped(), scores)
        plan = plan_for(family, method)
        facts, certainty, known = None, None, None
        guide = guide_of_aligned(family, alignment, plan, method, resources.workers)
        tree = family.named_tree(guide.tree)
        if method.tree is not None:  # with its labels
            tree = fit_tree(*load_tree(method.tree), alignment)
        if second is None and plan.mode == "accurate":
            known = fitted_aligner(
                set_up(family, method, resources.workers, guide=guide)
            ).consistency
        if second is not None:
            alignment, certainty, facts = _ensemble_facts(
                Ensemble(itertools.chain([alignment, second], alignments)), family
            )
        elif make_plan(*family.shape, Method()).size.representatives:
            certainty = rate(alignment, family, known, resources.workers).columns
        else:
            log.warning("%s: the sequences are too long for a confidence track", alignment.source)

    consensus, conservation = consensus_of(alignment)
    tracks = {
        "conservation": conservation,
        "support" if facts else "confidence": certainty,
    }
    data = {
        "names": alignment.names,
        "rows": alignment.rows,
        "consensus": consensus,
        "colours": letter_colours(alignment.rows),
        "tracks": [
            [name, values.round(3).tolist()]
            for name, values in tracks.items()
            if values is not None
        ],
        "tree": _tree_layout(tree),
    }
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")), autoescape=True
    )
    return pages.get_template("report.html").render(
        title=title,
        data=data,
        legend=colour_groups(alignment.rows),
        alignment=alignment,
        type=family.type,
        ensemble=facts,
    )
