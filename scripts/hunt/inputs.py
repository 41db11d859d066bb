"""A list of points, as someone might write it, must give what the same point gives in a job."""

import csv
import math
from random import Random

from draws import Job, log_uniform, rounded
from runs import Outcome, Runner, table

# For each parameter: the range of its values, and headings with the factor that each one's unit stands for.
COLUMNS: dict[str, tuple[tuple[float, float], dict[str, float]]] = {
    "temperature": ((10, 1e4), {"Tn": 1, "T* [GeV]": 1, "T_nuc/TeV": 1e3, r"$T_{\rm p}$ (MeV)": 1e-3, "Tstar_GeV": 1}),
    "alpha": ((0.01, 1), {"alpha": 1, "α": 1, "alpha(Tn)": 1, "alpha_* [%]": 0.01}),
    "beta_over_h": ((10, 1e4), {"beta/H": 1, "betaoverH": 1, r"$\beta/H_*$": 1, "beta_per_H": 1}),
    "wall_speed": ((0.1, 1), {"vw": 1, "v_wall": 1, "xi_w": 1}),
    "g_star": ((10, 300), {"g*": 1, "gstar": 1, "g_eff": 1}),
}
LABELS = ["BP 1", "#2", "!3", "a, b; c", '5" disk', "two\nlines", "007", "Müller"]
# The SNR depends only on what is injected, so the fit may be a cheap one.
CHEAP: Job = {
    "injection.signal.template": "pt-sound-2020",
    "model.noise.kind": "known-shape",
    "model.signal.template": "power-law",
    "model.signal.n": 0,
    "evidence.tolerance": 10,
    "evidence.budget": 10_000,
}


def lists(random: Random, runner: Runner) -> Outcome:
    label = random.choice(LABELS)
    separator = random.choice(",;\t")
    decimal = "." if separator == "," else random.choice(".,")
    job = CHEAP | {"injection.signal.factor": 1}
    cells = [("label", label), ("m_S", "410"), ("tan_beta", "3")]
    for name, (span, headings) in COLUMNS.items():
        heading = random.choice(list(headings))
        job[f"injection.signal.{name}"] = value = rounded(log_uniform(random, *span))
        cells.append((heading, f"{value / headings[heading]:.6e}".replace(".", decimal)))
    random.shuffle(cells)

    expected = float(runner.row("keys", job)["snr"])
    path = runner.folder / "points.csv"
    with path.open("w", encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as file:
        csv.writer(file, delimiter=separator, quoting=csv.QUOTE_ALL).writerows(zip(*cells, strict=True))
    rows = table(runner.run("list", ["scan", str(path), "--job"], CHEAP) / "scan.csv")
    found = [(row.get("label"), float(row["snr"])) for row in rows]
    holds = len(found) == 1 and found[0][0] == label and math.isclose(found[0][1], expected, rel_tol=1e-6)
    return Outcome(job, [] if holds else [f"{path} gives {found}, and the keys give an SNR of {expected}"])
