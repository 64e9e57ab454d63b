"""What keeps the tree readable, beyond the layers that import-linter holds."""

from collections import Counter
from graphlib import TopologicalSorter

import grimp

from tests.conftest import ROOT

MOST_MODULES = 16


def test_no_modules_import_each_other():
    graph = grimp.build_graph("apps", "smoltweb", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}

    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 500


def test_no_folder_is_crowded():
    modules = (path for top in ("apps", "smoltweb") for path in (ROOT / top).rglob("[!_]*.py"))
    counts = Counter(path.parent for path in modules if path.parent.name != "migrations")

    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}
