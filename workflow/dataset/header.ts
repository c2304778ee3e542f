import { openVolume } from "../../imaging/formats/open.js";
import type { Volume, VolumeSource } from "../../imaging/volume/volume.js";

/** A volume that is closed again: only what its header says is left. */
export async function headerOf(source: VolumeSource): Promise<Volume> {
  const volume = await openVolume(source);
  await volume.close();
  return volume;
}
