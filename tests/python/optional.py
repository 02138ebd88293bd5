"""graph-tool, for tests that are skipped where it is absent."""

import pytest


class _GraphTool:
    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        module = pytest.importorskip("graph_tool")
        return getattr(module, name, None) or pytest.importorskip(f"graph_tool.{name}")


graph_tool = _GraphTool()
