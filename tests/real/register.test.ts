import { beforeAll, expect, test } from "vitest";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { cropImage } from "../../imaging/filters/crop.js";
import { countInside, maskWhere } from "../../imaging/filters/masks.js";
import { brainMask } from "../../imaging/registration/masking/brain-mask.js";
import { findOrientation, register } from "../../imaging/registration/register.js";
import { warpImage, warpLabels } from "../../imaging/registration/warp.js";
import { dataPath, describeWith, publicData } from "../support/needs.js";
import { meanError } from "../support/warped-atlas.js";
import {
  halfOf,
  localCorrelation,
  MAIN_OLFACTORY_BULB,
  readAllen,
  readBrain,
  volumeDifference,
} from "./register-data.js";

describeWith([publicData], "a real brain registered to the Allen template", () => {
  let [allen, template, image, whole, labels] = [];

  async function align(moving) {
    const mask = await brainMask(moving, template);
    return withPool({}, (pool) => register({ image: moving, mask }, template, {}, pool));
  }

  beforeAll(async () => {
    [allen, image] = [await readAllen(dataPath()), await readBrain(dataPath())];
    template = { anat: allen.anat };
    whole = await align(image);
    labels = warpLabels(allen.labels, whole.toTemplate);
  });

  test("matches it closely, with the region volumes that brainreg finds", () => {
    expect(localCorrelation(warpImage(image, whole.toSubject), allen.anat, allen.labels)).toBeGreaterThan(0.65);
    expect(volumeDifference(labels, dataPath())).toBeLessThan(0.1);
    expect(whole.quality).toMatchObject({ poor: false, foldedVoxels: 0 });
  });

  test("is not stretched into the olfactory bulb that it lacks", () => {
    const bulb = maskWhere(allen.labels, (at) => allen.labels.data[at] === MAIN_OLFACTORY_BULB);
    const covered = maskWhere(bulb, (at) => bulb.data[at] && whole.coverage.data[at]);
    expect(countInside(covered) / countInside(bulb)).toBeLessThan(0.4);
  });

  test.each(["left", "right"])("lands in the same place when only its %s half is given", async (side) => {
    const box = halfOf(image, side);
    const { toTemplate } = await align(cropImage(image, box));
    expect(meanError(toTemplate, { truth: whole.toTemplate, labels: cropImage(labels, box) })).toBeLessThan(0.1);
  });

  test("with its left half erased to zeros, lacks that half and stays in place", async () => {
    const data = image.data.map((value, at) => (at % image.size[0] < image.size[0] / 2 ? 0 : value));
    const { toTemplate, quality } = await align({ ...image, data });
    expect(quality).toMatchObject({ poor: false, coverage: expect.closeTo(0.5, 1) });
    const right = cropImage(labels, halfOf(image, "right"));
    const box = halfOf(image, "right");
    const components = toTemplate.components.map(
      (component) => cropImage({ ...toTemplate, data: component }, box).data,
    );
    expect(meanError({ ...right, components }, { truth: whole.toTemplate, labels: right })).toBeLessThan(0.1);
  });

  test("is recognised when it is declared in another orientation", async () => {
    const turned = { ...image, affine: orientedAffine("ASR", spacingOf(image)) };
    expect(await findOrientation({ image: turned, mask: await brainMask(turned, template) }, template)).toBe("RIA");
  });
});
