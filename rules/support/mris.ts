import type { Config } from "../../config/types.js";
import { TargetError } from "./errors.js";
import { type Per, per } from "./stage.js";
import type { Mris } from "./study.js";
import { allScans, ChannelUnit, findScan } from "./units.js";

/** One scan with the MRIs of its animal. */
export class MriUnit extends ChannelUnit {
  get mriTemplate(): NonNullable<Config["mriTemplate"]> {
    const { mriTemplate } = this.study.config;
    if (mriTemplate) return mriTemplate;
    throw new TargetError("A file of the MRI was asked for. Set register_to_mri: true to have it made.");
  }

  get mris(): Mris {
    const { scan } = this.wildcards;
    const mris = this.mriTemplate && this.study.mris.get(scan);
    if (mris) return mris;
    throw new TargetError(`${scan} has no MRI. It is looked for at anat/*_T2w.nii.gz in the subject's folder.`);
  }
}

function withMris({ study, scan, channel, wildcards }: ChannelUnit): MriUnit {
  return new MriUnit(study, scan, channel, wildcards);
}

export const perScanWithMri: Per<MriUnit> = per({
  find: (study, asked) => withMris(findScan(study, asked)),
  all: (study) =>
    allScans(study)
      .filter(({ wildcards }) => study.mris.has(wildcards.scan))
      .map(withMris),
});
