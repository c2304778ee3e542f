import { loadConfig, templatesElsewhere } from "../../config/load.js";
import type { ConfigText } from "../../config/sources.js";
import type { Config } from "../../config/types.js";
import { InputError } from "../../imaging/core/errors.js";
import { readText } from "../../imaging/io/tables/text.js";
import { nearestWord } from "../../schemas/nearest.js";
import { withSpimquantDefaults } from "../spimquant/defaults.js";
import { ensureTemplate, templateNames } from "../templates/install.js";

export interface ConfigRequest {
  readonly configfiles: readonly string[];
  readonly overrides: readonly string[];
  readonly orientation?: string;
  warn(text: string): void;
}

function textOf(path: string): ConfigText {
  return { path, text: readText(path) };
}

/** The run's config. A template that it names but does not define is fetched if need be, and goes beneath the files. */
export async function readConfig({ configfiles, overrides: words, orientation, warn }: ConfigRequest): Promise<Config> {
  const files = configfiles.map(textOf);
  const overrides = withSpimquantDefaults(files, orientation ? [...words, `orientation=${orientation}`] : words, warn);
  const { wanted, defined } = templatesElsewhere({ files, overrides });
  for (const { value: name, origin } of wanted) {
    const installed = await ensureTemplate(name, { tell: (text) => console.error(text) });
    if (installed === undefined) {
      throw new InputError(
        `${origin}: there is no template "${name}". Did you mean "${nearestWord(name, [...defined, ...templateNames()])}"? ` +
          'See "wf template list", or give its files under templates.',
      );
    }
    files.unshift(textOf(installed));
  }
  return loadConfig({ files, overrides, warn });
}
