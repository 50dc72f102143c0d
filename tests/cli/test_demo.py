import re

from PIL import Image


def test_the_demo_arrives_and_writes_its_report(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path)
    assert float(re.search(r"arrived after \d+ s, (\S+) m", outcome.out)[1]) < 3
    assert float(re.search(r"Locator: (\S+) m off", outcome.out)[1]) < 10
    assert "image/gif" in (tmp_path / "report.html").read_text()
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 1000
