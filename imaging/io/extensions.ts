/** Every format that is read, with the endings of its names. Longer endings come before those that they end in. */
const FORMAT_EXTENSIONS = {
  zarr: [".ome.zarr.zip", ".zarr.zip", ".zip", ".ozx", ".ome.zarr", ".zarr"],
  imaris: [".ims"],
  hdf5: [".h5", ".hdf5"],
  tiff: [".ome.tiff", ".ome.tif", ".ome.btf", ".tiff", ".tif", ".btf", ".companion.ome"],
  png: [".png"],
  nifti: [".nii.gz", ".nii"],
  nrrd: [".nrrd", ".nhdr"],
  vdb: [".vdb"],
} as const;

export type FormatName = keyof typeof FORMAT_EXTENSIONS;

/** The endings that `openVolume` takes, in lower case. The first one that a name ends with is its whole extension. */
export const IMAGE_EXTENSIONS: readonly string[] = Object.values(FORMAT_EXTENSIONS).flat();

/** Matches the name, or the key, of a file that marks a Zarr group or array. */
export const ZARR_METADATA: RegExp = /(^|\/)(zarr\.json|\.zattrs|\.zgroup|\.zarray)$/;

export function imageExtensionOf(path: string): string | undefined {
  const name = path.toLowerCase().replace(/[/\\]+$/, "");
  return IMAGE_EXTENSIONS.find((extension) => name.endsWith(extension));
}

export function formatOf(path: string): FormatName | undefined {
  const extension = imageExtensionOf(path);
  return (Object.keys(FORMAT_EXTENSIONS) as FormatName[]).find((format) =>
    FORMAT_EXTENSIONS[format].some((known) => known === extension),
  );
}

export function isRemote(path: string): boolean {
  return /^(https?|s3):\/\//i.test(path);
}

/** For what is stored or passed on: the query of an address may hold a token. */
export function withoutQuery(path: string): string {
  return isRemote(path) ? path.replace(/\?.*/, "") : path;
}
