import { stainKey } from "../../config/stain-names.js";
import { channelNamed, type NamedChannels } from "../../imaging/core/channel-names.js";
import { InputError } from "../../imaging/core/errors.js";
import { type OpenedVolume, openVolume } from "../../imaging/io/open.js";
import { isRemote } from "../../imaging/io/paths.js";
import { readSidecar } from "../dataset/sidecar.js";
import { type GeometryOptions, volumeSource } from "../options.js";

type ImageOptions = GeometryOptions & { readonly channel?: string };

/** A command works on this volume, and on the channel that its flags chose. */
export interface OpenedImage {
  readonly volume: OpenedVolume;
  readonly channel: number;
}

export type Open = (path: string, options?: ImageOptions) => Promise<OpenedImage>;

/** Returns the channel that `choice` names, by its index from 0 or by its name in any letter case. */
export function findChannel(image: NamedChannels, choice: string): number {
  const isIndex = /^\d+$/.test(choice) && Number(choice) < image.channels.length;
  return isIndex ? Number(choice) : channelNamed(image, choice, stainKey);
}

/** Opens IMAGE for a command. Flags win over the JSON sidecar beside it, and the sidecar over the file. */
async function openImage(path: string, options: ImageOptions): Promise<OpenedImage> {
  const sidecar = isRemote(path) ? {} : await readSidecar(path);
  const { voxelSize = sidecar.voxelSize, orientation = sidecar.orientation } = options;
  const opened = await openVolume(volumeSource(path, { voxelSize, orientation }));
  try {
    const { stains = opened.channels } = sidecar;
    // One colour image can show a single stain, so only a list has to match.
    if (stains.length > 1 && stains.length !== opened.channels.length) {
      throw new InputError(
        `${path}: its sidecar lists ${stains.length} stains, but the image has ${opened.channels.length} channels. ` +
          "Give SampleStaining one name for each channel.",
      );
    }
    const volume = stains.length === opened.channels.length ? { ...opened, channels: stains } : opened;
    return { volume, channel: options.channel === undefined ? 0 : findChannel(volume, options.channel) };
  } catch (error) {
    await opened.close();
    throw error;
  }
}

/** Lends `work` a way to open images, and closes them all afterwards. */
export async function withImages<Result>(work: (open: Open) => Promise<Result>): Promise<Result> {
  const volumes: OpenedVolume[] = [];
  try {
    return await work(async (path, options = {}) => {
      const opened = await openImage(path, options);
      volumes.push(opened.volume);
      return opened;
    });
  } finally {
    await Promise.all(volumes.map((volume) => volume.close()));
  }
}

/** Opens one image for `work`, and closes it afterwards. */
export function withImage<Result>(
  path: string,
  options: ImageOptions,
  work: (image: OpenedImage) => Promise<Result>,
): Promise<Result> {
  return withImages(async (open) => work(await open(path, options)));
}
