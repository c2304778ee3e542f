import { decode } from "fast-png";
import { expect, test } from "vitest";
import { storeAs } from "../../../imaging/filters/crop.js";
import { htmlPage, htmlTable } from "../../../imaging/report/kit/html.js";
import { slicesPng } from "../../../imaging/report/kit/slices.js";
import { centredGrid, draw } from "../../support/warped-atlas.js";

test.each(["RAS", "PIL"])(
  "the animal's upper right is at the upper right of a coronal slice, stored as %s",
  (orientation) => {
    const image = draw(centredGrid([20, 20, 20], 1), ([x, , z]) => Number(x > 0 && z > 0));
    const { data, width, palette } = decode(slicesPng(storeAs(image, orientation)));
    const quadrants = [75, 225].flatMap((y) => [75, 225].map((x) => palette[data[y * width + x]][0]));
    expect(quadrants).toEqual([0, 255, 0, 0]);
  },
);

test("text stays text in a page", () => {
  const page = htmlPage("<script>&", htmlTable(['"<b>'], [["<img src=x>"]]));
  expect(page).not.toMatch(/<script|<b>|<img/);
  expect(page).toContain("<h1>&lt;script&gt;&amp;</h1>");
});
