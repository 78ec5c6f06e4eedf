import re
import runpy

import pytest
from harness import ROOT, start_qgis
from installed import QGIS_PROCESS, call, fresh_profile


def test_the_reference_is_current():
    start_qgis()
    tool = runpy.run_path(str(ROOT / "tools/make_docs.py"))
    assert tool["reference"]() == (ROOT / "docs/algorithms.md").read_text()
    assert tool["python_reference"]() == (ROOT / "docs/python-reference.md").read_text()


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    for page in PAGES:
        for number, code in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL), 1):
            yield pytest.param(code, id=f"{page.stem} {number}")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(ROOT / "demo")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("code", list(examples("python")))
def test_python_examples_run_and_write_what_they_name(code, folder):
    start_qgis()
    (folder / "example.py").write_text(code)
    runpy.run_path("example.py")
    assert [name for name in re.findall(r'"(out/.*?|\w+\.(?:tif|html))"', code) if not (folder / name).exists()] == []


@pytest.mark.parametrize("code", [example for example in examples("sh") if "make" not in example.values[0]])
def test_shell_examples_run(code, folder):
    call(
        "bash",
        "-ec",
        code.replace("qgis_process", QGIS_PROCESS),
        cwd=folder,
        **fresh_profile(folder),
        ISOFACT_NUMBA="off",
    )
    assert list(folder.glob("*.tif"))


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"
