"""Time and memory of reading a log of a million rows, beside pandas reading the same columns with their dates.

python benchmarks/long_log.py
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import kachanov

ROWS, REPEATS = 10**6, 3
GERMAN = {"sep": ";", "decimal": ","}


def write_logs(folder: Path) -> None:
    random, times = np.random.default_rng(0), pd.date_range("2020-01-01", periods=ROWS, freq="min")
    plain = pd.DataFrame({"Time": times, "Value": random.normal(873, 2, ROWS).round(2)})
    plain.to_csv(folder / "2 columns.csv", index=False)
    tagged = plain.assign(Time=times.strftime("%d.%m.%Y %H:%M:%S"), Tag="TI-305", Unit="K", Quality="Good")
    tagged.to_csv(folder / "5 quoted columns.csv", index=False, quoting=1, **GERMAN)
    wide = plain.assign(**{f"other {n}": random.normal(0, 50, ROWS).round(3) for n in range(8)})
    wide.to_csv(folder / "10 columns.csv", index=False)


def read(reader: str, file: str) -> None:
    """Prints the seconds, the peak of this process in MB, and the mean value."""
    start = time.perf_counter()
    if reader == "pandas":
        options = GERMAN | {"dayfirst": True} if "quoted" in file else {}
        values = pd.read_csv(file, usecols=["Time", "Value"], parse_dates=["Time"], **options).Value
    else:
        bar = {"point": {"stress": 1}, "material": {"young": 1}, "damage": {"rate": 0}, "time": {"end": 1}}
        case = kachanov.load_case(bar | {"tables": {"metal": {"file": file, "time": "Time", "value": "Value"}}})
        values = case.table_data["metal"].values
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, values.mean())


def measure(reader: str, file: Path) -> np.ndarray:
    runs = [subprocess.check_output([sys.executable, __file__, reader, file]).split() for _ in range(REPEATS)]
    return np.median(np.array(runs, float), axis=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, folder], check=True)  # or its memory would count as the readers'
        for file in sorted(Path(folder).iterdir()):
            ours, theirs = measure("kachanov", file), measure("pandas", file)
            assert np.isclose(ours[2], theirs[2], rtol=1e-12)
            size = file.stat().st_size / 1e6
            print(
                f"{file.stem}, {size:.0f} MB: {ours[0]:.1f} s, {ours[0] / theirs[0]:.1f} times pandas, {ours[1]:.0f} MB"
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case [reader, file]:
            read(reader, file)
        case [folder]:
            write_logs(Path(folder))
        case _:
            main()
