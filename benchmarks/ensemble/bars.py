"""How often the error bars of four uniform levels hold the truth. Run solve.py first.

./run python benchmarks/ensemble/bars.py unseen
"""

import sys

import pandas as pd
from specimens import SEEDS
from truth import FOLDER, is_singular, stored, truths

import kachanov
from kachanov.verification.study import analyse


def rows_of(seed: int) -> list[dict[str, object]]:
    """Quantities that every level has exactly, such as a held displacement, would flatter the count."""
    _, findings = analyse(kachanov.load_case(FOLDER / str(seed) / "case.yaml"), stored(seed, "case", 4))
    known, singular = truths(seed, findings.at), is_singular(seed)
    return [
        {"seed": seed, "quantity": name, "singular": singular, "status": bar.status, "bar": bar.error_bar}
        | {"error": abs(bar.value - known[name].value), "doubt": known[name].doubt}
        for name, bar in findings.error_bars.items()
        if name in known and bar.status not in ("exact", "round-off")
    ]


def coverage(rows: pd.DataFrame) -> dict[str, float]:
    """A bar is `sure` if the references differ by less than half of it, or of the error."""
    bars = rows.dropna(subset="bar")
    sure = bars[bars.doubt <= bars[["bar", "error"]].max(axis=1) / 2]
    return {
        "quantities": len(rows),
        "with a bar, %": 100 * len(bars) / len(rows),
        "hold the truth, %": 100 * (bars.error <= bars.bar).mean(),
        "median bar over error": (bars.bar / bars.error).median(),
        "sure": len(sure),
        "sure, hold, %": 100 * (sure.error <= sure.bar).mean(),
        "sure, median": (sure.bar / sure.error).median(),
    }


if __name__ == "__main__":
    half = sys.argv[1]
    table = pd.DataFrame([row for seed in SEEDS[half] for row in rows_of(seed)])
    table.to_csv(FOLDER / f"bars-{half}.csv", index=False)
    regular, lives = table[~table.singular], table.quantity == "rupture_time"
    print(pd.DataFrame({"all": coverage(regular), "rupture time": coverage(table[lives & ~table.singular])}).round(1))
    print("Rupture times of singular specimens:", *table[lives & table.singular].status)
