import pytest

from sklr.cli import main


@pytest.fixture
def denoise(tmp_path, monkeypatch, capsys):
    """Run `sklr denoise` in an empty folder, and return what it complains of."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        assert main(["denoise", *arguments.split()]) == status
        lines = capsys.readouterr().err.splitlines(keepends=True)
        return "".join(line for line in lines if "compiling" not in line)

    return run
