import type { Volume, VolumeSource } from "../../imaging/core/volume.js";
import { openVolume } from "../../imaging/io/open.js";

/** A volume that is closed again: only what its header says is left. */
export async function headerOf(source: VolumeSource): Promise<Volume> {
  const volume = await openVolume(source);
  await volume.close();
  return volume;
}
