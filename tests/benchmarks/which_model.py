"""`make which-model`: the tables of docs/which-model.md. Panels may be named as arguments.

Each panel's rows are kept in results/which-model, and the tables are made from all that are there.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import corrrisk

OUT = Path("results/which-model")
COMMON = {
    "backtest": {"window": 1000, "refit_every": 250},
    "risk": {"levels": [0.975, 0.99]},
    "evaluation": {"significance": 0.1, "simulations": 99},
}
FOREST = {"type": "random_forest", "trees": 10}
RIVALS = {
    **{name: {"preset": name} for name in ("dcc", "riskmetrics", "portfolio_fhs", "fhs", "knn")},
    **{name: {"preset": name} for name in ("ogarch", "gogarch", "ghica", "fgd", "svr")},
    "historical": {"preset": "historical", "window": 250},
    "forest": {"correlation": FOREST},
    "t_copula": {"preset": "t_copula", "method": {"type": "monte_carlo", "scenarios": 2000}},
}
# With 471 assets DCC is the composite one, and the models that are too dear for that stay out.
COMPOSITE = {"correlation": {"type": "dcc", "estimator": "composite"}}
WIDE_RIVALS = {
    **{name: RIVALS[name] for name in ("riskmetrics", "portfolio_fhs", "historical", "ogarch")},
    "dcc": COMPOSITE,
    "t_copula": RIVALS["t_copula"] | COMPOSITE,
    "gogarch": RIVALS["gogarch"],
    "ghica": RIVALS["ghica"] | {"factors": {"type": "ica", "components": 30}},
}
# The founding question: these differ in their correlation model alone.
CORRELATIONS = {
    "dcc": "dcc",
    "knn": "knn",
    "forest": FOREST,
    "forward-knn": "forward",
    "forward-forest": {"type": "forward", "learner": FOREST},
    "two_speed": "two_speed",
}
LEARNERS = {
    name: {"marginal": {"volatility": "gjr"}, "correlation": correlation, "method": "t"}
    for name, correlation in CORRELATIONS.items()
}
DESIGN_RIVALS = {
    name: RIVALS[name] for name in ("dcc", "riskmetrics", "portfolio_fhs", "historical")
}
# File, first forecast, and the models beside the preset.
PANELS = {
    "dji30ret": ("dji30ret.csv.gz", "1994-01-01", DESIGN_RIVALS),
    "learners": ("dji30ret.csv.gz", "1994-01-01", LEARNERS),
    "stock-bond": ("sp500_us10y_2002_2013.csv", None, RIVALS),
    "fx": ("fx_2000_2015.csv", None, RIVALS),
    "dow": ("dow_1962_2015.csv.gz", "2004-01-01", RIVALS),
    "eurostoxx": ("eurostoxx_2000_2015.csv.gz", None, RIVALS),
    "sp500": ("sp500_2015_2020.csv.gz", None, WIDE_RIVALS),
}
DESIGN = ("dji30ret", "learners")
LEVEL = 0.975


def books(assets):
    """Made from the order of the names alone."""
    assets = sorted(assets)
    shares = [0.5, 0.3, 0.2] if len(assets) > 2 else [0.8, 0.2]
    long, short = assets[::2], assets[1::2]
    hedged = dict.fromkeys(long, 1 / len(long)) | dict.fromkeys(short, -1 / len(short))
    return {
        "equal": {},
        "concentrated": {"weights": dict(zip(assets, shares, strict=False))},
        "long-short": {"weights": hedged},
    }


def run_panel(name, folder, jobs):
    file, start, rivals = PANELS[name]
    frame = pd.read_csv(folder / file, index_col=0, parse_dates=True)
    if name == "stock-bond":  # The price of a ten-year zero-coupon bond, from its yield.
        frame.iloc[:, 1] = np.exp(-10 * frame.iloc[:, 1] / 100)
    models = rivals if name == "learners" else {"recommended": {"preset": "recommended"}} | rivals
    spec = COMMON | {
        "data": {"kind": "log_returns" if name in DESIGN else "prices"},
        "backtest": COMMON["backtest"] | {"start": start},
        "portfolios": books(frame.columns),
        "models": [{"name": model, **sections} for model, sections in models.items()],
    }
    rows = []
    for book, results in corrrisk.backtest_portfolios(spec, frame, jobs=jobs).items():
        tests = results.comparisons.query("loss == 'fz0' and level == @LEVEL and model == 'dcc'")
        table = results.summary.assign(panel=name, book=book)
        rows.append(table.assign(dm_p=table["model"].map(tests.set_index("other")["dm_p"])))
    OUT.mkdir(parents=True, exist_ok=True)
    pd.concat(rows).to_csv(OUT / f"{name}.csv", index=False)


def markdown(table):
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n")


def case_row(rows):
    ranked = rows[rows["level"] == LEVEL].set_index("model")
    loss, own = ranked["fz0"] + np.log(100), rows[rows["model"] == "recommended"]
    best = loss.drop("recommended").idxmin()
    return {
        "Panel": rows["panel"].iloc[0],
        "Book": rows["book"].iloc[0],
        "Days": f"{ranked['days'].iloc[0]:,}",
        "FZ0": f"{loss['recommended']:.3f}",
        "Less DCC's": f"{loss['recommended'] - loss['dcc']:+.3f}",
        "Best rival": f"{best} {loss[best]:.3f}",
        "Rank": f"{int(ranked['rank']['recommended'])} of {len(ranked)}",
        "Set p": f"{ranked['mcs_p']['recommended']:.2f}",
        "Breaches, %": " / ".join(f"{100 * rate:.1f}" for rate in own["breaches"] / own["days"]),
    }


def model_row(rows):
    ranked = rows[rows["level"] == LEVEL]
    return {
        "Model": rows["model"].iloc[0],
        "Mean rank": round(ranked["rank"].mean(), 1),
        "In the 90% set": f"{(ranked['mcs_p'] > 0.1).sum()} of {len(ranked)}",
        "Kupiec rejects": f"{(rows['kupiec_p'] < 0.05).sum()} of {len(rows)}",
        "Conditional rejects": f"{(rows['conditional_p'] < 0.05).sum()} of {len(rows)}",
    }


def show():
    done = [name for name in PANELS if (OUT / f"{name}.csv").exists()]
    table = pd.concat(pd.read_csv(OUT / f"{name}.csv") for name in done)
    cases = table[table["panel"] != "learners"].groupby(["panel", "book"], sort=False)
    markdown(pd.DataFrame(case_row(rows) for _, rows in cases))
    if len(unseen := table[~table["panel"].isin(DESIGN)]):
        models = pd.DataFrame(model_row(rows) for _, rows in unseen.groupby("model"))
        markdown(models.sort_values("Mean rank"))
        tests = (unseen["model"] == "recommended").sum()
        print(f"Chance allows {stats.binom.ppf(0.95, tests, 0.05):.0f} rejections of {tests}.\n")
    if len(learners := table.query("panel == 'learners' and level == @LEVEL")):
        base = learners["book"].map(learners.query("model == 'dcc'").set_index("book")["fz0"])
        gaps = zip(learners["fz0"] - base, learners["dm_p"], strict=True)
        cells = learners.assign(cell=[f"{gap:+.3f} (p {p:.2f})" for gap, p in gaps])
        wide = cells.query("model != 'dcc'").pivot(index="model", columns="book", values="cell")
        markdown(wide[["equal", "concentrated", "long-short"]].reset_index())


if __name__ == "__main__":
    if not (reference := os.environ.get("CORRRISK_REFERENCE_DIR")):
        sys.exit("The panels are not included: set CORRRISK_REFERENCE_DIR (see docs/testing.md).")
    for panel in sys.argv[1:] or PANELS:
        run_panel(panel, Path(reference) / "data", int(os.environ.get("JOBS", 0)) or None)
    show()
