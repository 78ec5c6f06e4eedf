import re
import runpy

import pytest
from harness import ROOT, start_qgis


def test_the_reference_is_current():
    start_qgis()
    assert runpy.run_path(str(ROOT / "tools/make_docs.py"))["reference"]() == (ROOT / "docs/algorithms.md").read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_example_runs(page, tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(ROOT / "demo")
    (tmp_path / "example.py").write_text(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    runpy.run_path("example.py")
    assert (tmp_path / "out/maps/probability.tif").exists()


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
