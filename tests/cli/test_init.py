from typer.testing import CliRunner

from corrrisk.cli import init as module
from corrrisk.cli.app import app
from corrrisk.spec.load import load_spec


def init(*arguments):
    return CliRunner().invoke(app, ["init", *map(str, arguments)])


def test_the_example_finds_its_data_in_the_new_folder(tmp_path):
    assert init(tmp_path).exit_code == 0
    data = load_spec(tmp_path / "configs" / "djia.yaml").data.path
    assert data.is_file() and data.parent == tmp_path / "data"
    assert "Wrote 0 file" in init(tmp_path).stdout


def test_an_edited_file_is_replaced_only_by_force(tmp_path):
    spec = tmp_path / "configs" / "djia.yaml"
    spec.parent.mkdir()
    spec.write_text("mine")
    done = init(tmp_path)
    assert done.exit_code == 2 and str(spec) in done.stderr
    assert spec.read_text() == "mine" and not (tmp_path / "data").exists()
    assert init(tmp_path, "--force").exit_code == 0 and spec.read_text() != "mine"


def test_a_wheel_uses_the_examples_inside_the_package(tmp_path, monkeypatch):
    configs = tmp_path / "corrrisk" / "examples" / "configs"
    configs.mkdir(parents=True)
    (configs / "djia.yaml").write_text("packaged")
    monkeypatch.setattr(module, "_PACKAGE", tmp_path / "corrrisk")
    init(tmp_path / "demo")
    assert (tmp_path / "demo" / "configs" / "djia.yaml").read_text() == "packaged"


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    done = init(tmp_path / "file")
    assert done.exit_code == 2 and "Cannot write" in done.stderr
