import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_that_the_packages_read(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    files = (
        path
        for path in (ROOT / "src").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    needed = {path.relative_to(ROOT / "src").as_posix() for path in files}
    assert "experiments/examples/cod.sen" in needed
    for package in ("mse", "operating_models", "procedures", "experiments"):
        assert {f"{package}/__init__.pyi", f"{package}/py.typed"} <= needed
    assert needed <= set(zipfile.ZipFile(wheel).namelist())
