"""Draws the pictures in docs/images."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import capdgen as cg
from capdgen import plot

FOLDER = Path(__file__).parents[1] / "docs" / "images"
YZ, Z = (1, 2), ("0.028", "0.034")
rossler = cg.Map("var:x,y,z; fun:-(y+z), x+0.2*y, 0.2+z*(x-5.7);")
P = cg.PoincareMap(cg.Solver(rossler), cg.CoordinateSection("x", 0), direction=+1)


def save(figure, name):
    """With a palette, which keeps the file small."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=110)
    picture = Image.open(buffer).convert("RGB").quantize(128)
    picture.save(FOLDER / name, optimize=True)


def trapping_region():
    region = [0, ("-10.7", "-2.7"), Z]
    proof = cg.maps_into(P, region, region)
    figure, ax = plt.subplots(figsize=(7.5, 3.4), layout="constrained")
    plot.boxes(proof.boxes(), YZ, facecolor="none", label=f"the {proof.pieces} pieces of W")
    plot.images(P, region, YZ, pieces=proof, label="their enclosures")
    plot.images(P, region, YZ, pieces=3000, color="black", label="P(W), from 3000 pieces")
    ax.set(xlabel="y", ylabel="z", title="Rössler: P maps W into itself")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, "rossler_trapping.png")


def horseshoe():
    sides = {"M": ("-8.4", "-7.6"), "N": ("-5.7", "-4.6")}
    figure, rows = plt.subplots(2, figsize=(7.5, 4.4), layout="constrained", sharex=True)
    for ax, (name, ys), color in zip(rows, sides.items(), ("C0", "C2"), strict=True):
        for other, span in sides.items():
            shade = color if other == name else "0.6"
            plot.hset(cg.HSet.from_box([0, span, Z]), YZ, ax=ax, color=shade)
            ax.text(cg.Interval(span).mid, 0.0332, other, ha="center", va="center", size=13)
        plot.images(P.iterate(2), [0, ys, Z], YZ, pieces=400, ax=ax, color=color, label=f"P²({name})")
        for y, side, marker in zip(ys, ("left", "right"), "<>", strict=True):
            edge = P.iterate(2)([0, y, Z]).mid
            ax.plot(*edge[1:], marker, color="C3", label=f"P²({side} edge)")
        ax.set(ylabel="z")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    rows[0].set(title="Rössler: under P², each of M and N covers both")
    rows[1].set(xlabel="y")
    save(figure, "rossler_horseshoe.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    trapping_region()
    horseshoe()
