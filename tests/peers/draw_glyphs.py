"""Draws the heatmap's letters from DejaVuSans.ttf, whose path is the argument, into imaging/report/heatmap/."""

import json
import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

CELL, BASELINE, BEARING, SIZE = 28, 20, 2, 20
RANGES = [(0x20, 0x7E), (0xA1, 0x17F), (0x391, 0x3A1), (0x3A3, 0x3C9), (0x410, 0x44F)]

characters = "\ufffd" + "".join(chr(code) for low, high in RANGES for code in range(low, high + 1)) + "–’…−"
font = ImageFont.truetype(sys.argv[1], SIZE)
sheet = Image.new("L", (CELL, CELL * len(characters)))
for row, character in enumerate(characters):
    ImageDraw.Draw(sheet).text((BEARING, row * CELL + BASELINE), character, fill=255, font=font, anchor="ls")
folder = Path(__file__).parents[2] / "imaging" / "report" / "heatmap"
sheet.point(lambda value: 17 * round(value / 17)).save(folder / "glyphs.png", optimize=True)
advances = [round(font.getlength(character)) for character in characters]
metrics = {"cell": CELL, "bearing": BEARING, "characters": characters, "advances": advances}
(folder / "glyphs.json").write_text(json.dumps(metrics, ensure_ascii=False) + "\n", encoding="utf8")
