import type { Command } from "commander";
import { addBudgetOptions, addGeometryOptions, choice, parseCount } from "../options.js";
import type { RegisterOptions } from "../register/register-files.js";

export function declareRegister(program: Command): void {
  const command = program
    .command("register")
    .description("align a brain with a template, and bring the template's regions onto the brain")
    .argument("<MOVING>", "the brain, in any format")
    .argument("<FIXED>", "the template")
    .requiredOption("-o, --output <DIR>", "the folder for the results")
    .option("--labels <FILE>", "regions in the template's space, to bring onto the brain")
    .option("--template-mask <FILE>", "the template's brain (default: what is bright in it)")
    .addOption(choice("--template-crop <SIDE>", "the brain is this hemisphere alone", ["left", "right"]))
    .option("--channel <NAME>", "the brain's channel, by name or by index from 0 (default: the first)")
    .option("--level <N>", "the brain's pyramid level (default: the one nearest to the template's voxels)", parseCount)
    .option("-f, --force", "replace earlier results in the folder")
    .action(async (moving: string, fixed: string, options: RegisterOptions) => {
      const { registerFiles } = await import("../register/register-files.js");
      await registerFiles(moving, fixed, options);
    });
  addBudgetOptions(addGeometryOptions(command, { findsOrientation: true }));
}
