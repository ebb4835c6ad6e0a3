import graphlib

import grimp


def test_no_module_imports_itself_through_others():
    """Imports inside functions, and those that only type checkers see, count too."""
    graph = grimp.build_graph("riskvol", cache_dir=None)
    imports = {each: graph.find_modules_directly_imported_by(each) for each in graph.modules}
    in_order = list(graphlib.TopologicalSorter(imports).static_order())
    assert in_order.index("riskvol.errors") < in_order.index("riskvol.cli.app")
