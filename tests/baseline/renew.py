"""`make baseline`: the two files that `compare` needs, without a trace of this machine."""

import json
import shutil
import tempfile
from pathlib import Path

import corrrisk

HERE = Path(__file__).resolve().parent
EXPECTED = HERE / "expected"


def renew():
    with tempfile.TemporaryDirectory() as folder:
        results = corrrisk.backtest(HERE / "spec.yaml", out=folder, jobs=1)
        if (EXPECTED / "run.json").exists():
            print(corrrisk.compare(EXPECTED, folder))
        EXPECTED.mkdir(exist_ok=True)
        shutil.copyfile(Path(folder, "forecasts.csv"), EXPECTED / "forecasts.csv")
    record = {key: results.run[key] for key in ("format", "name", "spec", "versions", "data")}
    text = json.dumps(record, indent=2).replace(f"{HERE.parents[1].as_posix()}/", "")
    (EXPECTED / "run.json").write_text(text + "\n")


if __name__ == "__main__":
    renew()
