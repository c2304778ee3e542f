import { type BlockMaker, type ConvertHandler, type ConvertSetup, pyramidTasks } from "../../blocks/convert/task.js";
import { growBox } from "../../core/geometry/box.js";
import { BoxIndex } from "../../core/geometry/box-index.js";
import { Blender } from "./blender.js";
import { ContentWeights } from "./content.js";
import { fuseWithCustom, totalHalo } from "./custom-functions.js";
import { shows } from "./mosaic.js";
import { gridToStage } from "./output-grid.js";
import { place } from "./place.js";
import { type FusionPlan, loadCustomFunctions, type Workspace } from "./plan.js";
import { Sampler } from "./sampler.js";

export type FusionSetup = FusionPlan & Workspace;

async function createBlockMaker(setup: FusionSetup): Promise<BlockMaker> {
  const { grid, method, sampling, workVoxels } = setup;
  const sampler = new Sampler(sampling, setup.cache);
  const blender = new Blender(sampler, method, setup.blendWidth);
  const isWhole = !sampling.dataType.startsWith("float");
  const content = method === "content" ? new ContentWeights(sampler, setup, isWhole, workVoxels) : undefined;
  const functions = await loadCustomFunctions(setup);
  const halo = totalHalo(functions, grid.size);
  const custom = { ...functions, sampler, content, halo, spacing: grid.spacing, voxels: setup.customVoxels };
  const all = setup.views.map((view) => place(view, gridToStage(grid)));
  const index = new BoxIndex(all.map(({ box }) => box));
  return {
    async fill(block, { channel, time }) {
      const stack = { channel: setup.channels[channel], time: setup.times[time] };
      const near = index.meeting(growBox(block.box, halo)).map((at) => all[at]);
      const views = near.filter(({ view }) => shows(view, stack));
      if (functions.fusion || functions.weights) {
        await fuseWithCustom({ ...custom, blender: method === "average" ? undefined : blender }, views, stack, block);
      } else if (content) {
        for await (const [region, weights] of content.regions(views, stack, block.box)) {
          await blender.fuse(views, stack, region, block, weights);
        }
      } else await blender.fuse(views, stack, block.box, block);
    },
    close: () => sampler.close(),
  };
}

export default async function start(setup: ConvertSetup<FusionSetup>): Promise<ConvertHandler> {
  return pyramidTasks(setup, await createBlockMaker(setup.selection));
}
