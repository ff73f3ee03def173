"""Fit a model and map it with tilegp. Usage: python3 fit.py DATA"""
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path


def tilegp(*args: str | Path) -> str:
    return subprocess.run(["tilegp", "--quiet", *args], check=True, stdout=subprocess.PIPE, text=True).stdout


with tempfile.TemporaryDirectory() as folder:
    saved = Path(folder, "fit.json")
    fit = json.loads(tilegp("fit", sys.argv[1], "--fix", "smoothness=1", "-o", saved, "--json"))
    cells = list(csv.DictReader(tilegp("predict", sys.argv[1], "--fit", saved, "--grid", "10x10").splitlines()))
print(f"range {fit['params']['range']:.3f}, {len(cells)} predictions")
